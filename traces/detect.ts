import { isUtf8 } from 'node:buffer';
import { choose, InputError } from '../common/errors.js';
import { type Blocks, peek, type Peeked } from './bytes.js';
import { TraceError } from './errors.js';
import { refuseForeign } from './foreign-files.js';
import type { Decoder, DescribedDecoder, Format, TextFormat } from './format.js';
import { LIMITS } from './limits.js';
import { COLUMN_FLAGS, type ColumnOption, type TraceOptions } from './options.js';
import type { Reading } from './reading.js';
import { FORMATS } from './registry.js';
import { asBytes, detectEncoding } from './text/encoding.js';
import { SPACE } from './text/row.js';
import { mostly, sampleText, type TextSample } from './text/sample.js';

const HEAD_BYTES = 2 ** 16;
/** A text's head is made longer until it has this many lines, or holds several of the longest. */
const LEAST_LINES = 32;

interface Detected {
  format: string;
  reading: Reading;
  decoder: Decoder;
  blocks: Blocks;
}

function formatsOf<Type extends Format['type']>(
  type: Type,
): [name: string, format: Format & { type: Type }][] {
  return Object.entries(FORMATS).filter(
    (entry): entry is [string, Format & { type: Type }] => entry[1].type === type,
  );
}

/** The options about columns that were given, and that the format has no use for. */
function unusedOptions(format: Format, options: TraceOptions): ColumnOption[] {
  return (Object.keys(COLUMN_FLAGS) as ColumnOption[]).filter(
    (name) => options[name] !== undefined && !format.hasColumns && !format.takes?.includes(name),
  );
}

/** A web log is a table to the eye, but its method and its URL share a field. */
function refuseUnknownLog({ lines, delimiter }: TextSample): void {
  if (delimiter !== SPACE || !mostly(lines, ([line]) => /"[A-Z]+ \S+ HTTP\/[\d.]+"/.test(line)))
    return;
  throw new TraceError(
    'this is a web log in no known layout; describe it with --pattern, adding the groups host and size if it has those',
    ['--pattern', '"(?<request>[A-Z]+ [^"]*)"'],
  );
}

function recogniseText(sample: TextSample, options: TraceOptions): string {
  const able = formatsOf('text').filter(
    ([, format]) => unusedOptions(format, options).length === 0,
  );
  const found = able.find(([, format]) => format.detect(sample))?.[0] ?? 'csv';
  if (found !== 'csv' || options.keyColumns) return found;
  refuseUnknownLog(sample);
  const suspects = able.filter(([, format]) => format.resembles?.(sample)).map(([name]) => name);
  if (suspects.length === 0) return found;
  throw new InputError(
    `this may be ${suspects.join(' or ')}, or another table; ` +
      `pass --format ${suspects.join('|')}, or number the key's column with --key-column`,
  );
}

async function firstLines(text: Blocks): Promise<Peeked> {
  const first = await peek(text, HEAD_BYTES);
  const lines = first.head.toString('latin1').split(/[\r\n]+/, LEAST_LINES).length;
  return first.whole || lines === LEAST_LINES ? first : peek(first.blocks, 4 * LIMITS.lineBytes);
}

async function detectText(source: Peeked, options: TraceOptions): Promise<Detected> {
  const encoding = detectEncoding(source.head);
  if (!encoding && !options.format) {
    refuseForeign(source.head, false);
    const unmarked = formatsOf('binary').filter(([, format]) => !format.detect);
    throw new InputError(
      'this is binary data in no known format; convert it to CSV with the tool that wrote it. ' +
        `Any bytes would pass as --format ${unmarked.map(([name]) => name).join('|')}, ` +
        'so use one only if the publisher describes such records',
    );
  }
  const text = asBytes(source.blocks, encoding ?? 'bytes');
  const { head, whole, blocks } = await firstLines(text);
  if (!options.format) refuseForeign(head, true);
  const sample = sampleText(head, whole, options);
  const format = options.format ?? recogniseText(sample, options);
  const decoder = (FORMATS[format] as TextFormat).decoder(sample, options);
  if (!isUtf8(head.subarray(0, whole ? head.length : head.lastIndexOf('\n') + 1)))
    options.onWarning?.(
      'the text is not UTF-8, so keys are compared as bytes and shown as Latin-1',
    );
  return { format, reading: decoder.reading, decoder, blocks };
}

async function detectBinary(source: Peeked, options: TraceOptions): Promise<Detected | undefined> {
  const { head } = source;
  const binary = formatsOf('binary');
  const recognised = binary.find(([, format]) => format.detect?.(head));
  const found = options.format ? binary.find(([name]) => name === options.format) : recognised;
  if (!found) return undefined;
  const [name, format] = found;
  const isText = head.length >= 64 && detectEncoding(head) === 'bytes';
  const rival = recognised?.[0] ?? (isText ? 'text' : name);
  if (rival !== name)
    options.onWarning?.(`the file looks like ${rival}, not ${name}; check --format`);
  const seen = format.headBytes ? await peek(source.blocks, format.headBytes) : source;
  const known = format.reading?.(options, head);
  const decoder = format.decoder(options, seen.head);
  const reading = known ?? (decoder as DescribedDecoder).reading;
  return { format: name, reading, decoder, blocks: seen.blocks };
}

/** Finds the format of an uncompressed stream, or takes the one that the options name. */
export async function detectFormat(source: Blocks, options: TraceOptions): Promise<Detected> {
  if (options.format !== undefined) choose(FORMATS, options.format, 'format');
  const peeked = await peek(source, HEAD_BYTES);
  const { head, cutOff } = peeked;
  if (cutOff && (!options.allowTruncated || head.length === 0)) throw cutOff;
  const detected = (await detectBinary(peeked, options)) ?? (await detectText(peeked, options));
  for (const name of unusedOptions(FORMATS[detected.format], options))
    options.onWarning?.(`${COLUMN_FLAGS[name]} does nothing for the format ${detected.format}`);
  if (options.expiry && !detected.reading.lifetime)
    throw new InputError('the trace has no times and TTLs; leave --expiry out');
  return detected;
}
