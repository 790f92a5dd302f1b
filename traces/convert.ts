import { pipeline } from 'node:stream/promises';
import { constants, createGzip } from 'node:zlib';
import { Readable } from 'node:stream';
import { checkOptions, checkType } from '../common/arguments.js';
import { choose, InputError } from '../common/errors.js';
import { replaceFile } from '../common/files.js';
import { formatCount } from '../common/numbers.js';
import type { RequestChunk } from './chunker.js';
import type { KeyRange, Writer } from './format.js';
import { FIVE_TUPLE_BYTES } from './formats/five-tuple.js';
import { KeyTable } from './key-table.js';
import { KeyKind } from './keys.js';
import type { TraceOptions } from './options.js';
import { FORMATS } from './registry.js';
import { Spool } from './spool.js';
import { Trace, type TraceInput } from './trace.js';

export interface ConvertOptions extends TraceOptions {
  /** The format to write. */
  to: string;
  /** Go on when the trace has writes and the format cannot hold them. */
  dropWrites?: boolean;
}

const WRITERS: Record<string, Writer> = Object.fromEntries(
  Object.entries(FORMATS).flatMap(([name, { writer }]) => (writer ? [[name, writer]] : [])),
);

const FITS: Record<KeyRange, (keys: KeyTable, id: number) => boolean> = {
  // Keys of two kinds could be spelt alike, as 10.0.0.1 is in a capture and in a text file.
  any: (keys, id) =>
    Math.max(keys.kindOf(id), KeyKind.Text) === Math.max(keys.kindOf(0), KeyKind.Text),
  u64: (keys, id) => keys.kindOf(id) === KeyKind.Integer,
  u32: (keys, id) => keys.kindOf(id) === KeyKind.Integer && keys.highOf(id) === 0,
  'five-tuple': (keys, id) =>
    keys.kindOf(id) === KeyKind.FiveTuple && keys.bytesOf(id).length === FIVE_TUPLE_BYTES,
};

/** The keys as they are if the format can hold them all, and otherwise their ids. */
function writableKeys(keys: KeyTable, range: KeyRange, options: ConvertOptions): KeyTable {
  let misfit = 0;
  while (misfit < keys.size && FITS[range](keys, misfit)) misfit++;
  if (misfit === keys.size) return keys;
  const problem = `${options.to} cannot hold the key ${keys.textOf(misfit)}`;
  if (range === 'five-tuple') {
    throw new InputError(`${problem}; it takes IPv4 captures read with --key five-tuple`);
  }
  options.onWarning?.(`${problem}, so all keys are renumbered from 0`);
  const numbered = new KeyTable();
  for (let id = 0; id < keys.size; id++) numbered.internInteger(0, id);
  return numbered;
}

function* readsOnly(chunks: Iterable<RequestChunk>): Generator<RequestChunk> {
  for (const { keys, weights, deletes } of chunks) {
    const reads = keys.filter((key) => key >= 0);
    if (reads.length > 0)
      yield { keys: reads, weights: weights.filter((_, at) => keys[at] >= 0), deletes };
  }
}

async function writeOutput(output: string, blocks: Iterable<Uint8Array>): Promise<void> {
  if (output === '-') return pipeline(blocks, process.stdout, { end: false });
  if (!output.endsWith('.gz')) return replaceFile(output, blocks);
  const gzip = createGzip({ level: constants.Z_BEST_SPEED });
  return replaceFile(output, Readable.from(blocks).compose<Readable>(gzip));
}

/** Writes a trace in another format, to a file (gzipped if it ends in `.gz`) or to `-`. */
export async function convertTrace(
  input: TraceInput,
  output: string,
  options: ConvertOptions,
): Promise<void> {
  checkOptions(options, { dropWrites: 'boolean' });
  checkType(options.to, 'string', 'the option to');
  checkType(output, 'string', 'the output’s path');
  const writer = choose(WRITERS, options.to, 'output format');
  if (/\.(zst|xz)$/.test(output)) {
    throw new InputError(
      `cannot write ${output}; use .gz, or write to - and pipe it to zstd or xz`,
    );
  }
  const trace = await Trace.open(input, options);
  const spool = new Spool(true);
  try {
    for await (const chunk of trace.chunks()) spool.append(chunk);
    const dropping = trace.writes > 0 && !writer.holdsWrites;
    if (dropping && !options.dropWrites) {
      throw new InputError(
        `${options.to} cannot hold the trace's ${formatCount(trace.writes)} writes; ` +
          'use --to csv, or pass --drop-writes',
      );
    }
    const keys = writableKeys(trace.keys, writer.keyRange, options);
    const chunks = (): Iterable<RequestChunk> =>
      dropping ? readsOnly(spool.chunks()) : spool.chunks();
    await writeOutput(output, writer.encode({ keys, chunks }));
  } finally {
    spool.close();
  }
}
