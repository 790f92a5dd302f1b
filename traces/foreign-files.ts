import { InputError } from '../common/errors.js';

/** Files that get mistaken for traces, by how they start, each with the way out. */
type Signs = [start: RegExp, advice: string][];

const BINARY: Signs = [
  [/^PAR1/, 'a Parquet file; export it as CSV'],
  [/^SQLite format 3/, 'an SQLite database; export a table as CSV'],
  [/^.NUMPY/, 'a NumPy array; save it with savetxt'],
  [/^\xd0\xcf.\xe0/, 'an Office file; save it as CSV'],
  [/^%PDF-/, 'a PDF file; check the path'],
  [/^.ELF/, 'a program; check the path'],
  [/^REDIS\d{4}/, 'a Redis snapshot, which has no requests; record some with redis-cli monitor'],
  [/^(."M.[\x40-\x7f]|7z\xbc\xaf|Rar!)/, 'an LZ4, 7-Zip or RAR archive; unpack it'],
  [/^(snoop\0|GMBU|XCP\0|4\xcd\xb2\xa1)/, 'a capture of another kind; convert it with editcap'],
  [/^.tae/, 'the output of blktrace; print it with blkparse'],
];
const TEXT: Signs = [
  [
    /^\s*\{\s*"version":\s*\d+,\s*"(results|shard)":/,
    'a file of results, not a trace; open it with p4squid dashboard, or there under “Or load results”',
  ],
  [/^\s*<(!doctype|html|\?xml)/i, 'a web page or XML, perhaps a failed download; check the file'],
  [/^version https:\/\/git-lfs/, 'a Git LFS pointer; run git lfs pull'],
  [
    /^\s*(\{\s*\n|\[\s*[{["\n]|\[[\d\s.-]+,)/,
    "JSON, but not one object a line; rewrite it with jq -c '.[]'",
  ],
];

export function refuseForeign(head: Buffer, isText: boolean): void {
  const start = head.toString('latin1', 0, 64).replace(/^\xef\xbb\xbf/, '');
  const found = (isText ? TEXT : BINARY).find(([pattern]) => pattern.test(start));
  if (found) throw new InputError(`this is ${found[1]}`);
}
