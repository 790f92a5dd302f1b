import { choose, InputError } from '../common/errors.js';
import { type Blocks, peek, type Peeked } from './bytes.js';
import type { Decoder } from './format.js';
import type { TraceOptions } from './options.js';
import { FORMATS } from './registry.js';
import { asBytes, detectEncoding } from './text/encoding.js';
import { sampleText } from './text/sample.js';

const HEAD_BYTES = 2 ** 16;

export interface Detected {
  format: string;
  decoder: Decoder;
  blocks: Blocks;
}

async function detectText(source: Peeked, options: TraceOptions): Promise<Detected> {
  const encoding = detectEncoding(source.head);
  if (!encoding && !options.format) {
    const unmarked = Object.keys(FORMATS).filter((name) => !FORMATS[name].detect);
    throw new InputError(`cannot tell this binary format; pass --format ${unmarked.join('|')}`);
  }
  const { head, whole, blocks } = await peek(
    asBytes(source.blocks, encoding ?? 'bytes'),
    HEAD_BYTES,
  );
  const sample = sampleText(head, whole, options);
  const wanted = options.format ?? (options.keyColumns ? 'csv' : undefined);
  for (const [name, format] of Object.entries(FORMATS)) {
    if (format.type === 'text' && (wanted ? name === wanted : format.detect(sample))) {
      return { format: name, decoder: format.decoder(sample, options), blocks };
    }
  }
  throw new Error('the text format accepts every sample');
}

/** Finds the format of an uncompressed stream, or takes the one that the options name. */
export async function detectFormat(source: Blocks, options: TraceOptions): Promise<Detected> {
  if (options.format !== undefined) choose(FORMATS, options.format, 'format');
  const peeked = await peek(source, HEAD_BYTES);
  const { head, cutOff, blocks } = peeked;
  if (cutOff && (!options.allowTruncated || head.length === 0)) throw cutOff;
  for (const [name, format] of Object.entries(FORMATS)) {
    if (
      format.type === 'binary' &&
      (options.format ? name === options.format : format.detect?.(head))
    ) {
      return { format: name, decoder: format.decoder(options, head), blocks };
    }
  }
  return detectText(peeked, options);
}
