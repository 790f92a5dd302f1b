import { InputError } from '../../common/errors.js';
import type { TextFormat } from '../format.js';
import { normalName } from '../text/column-names.js';
import { findHeader } from '../text/header.js';
import { operationCell, tableCell, writeRows } from '../text/row-writer.js';
import type { TextSample } from '../text/sample.js';
import { csv } from './csv.js';

function hasMetaHeader(sample: TextSample): boolean {
  const names = findHeader(sample, {})?.cells.map(normalName) ?? [];
  return ['key', 'op', 'opcount'].every((name) => names.includes(name));
}

/** Meta's CacheLib traces: CSV in which a row stands for `op_count` requests. */
export const metaKv: TextFormat = {
  type: 'text',
  hasColumns: true,
  detect: hasMetaHeader,
  decoder(sample, options) {
    if (hasMetaHeader(sample)) return csv.decoder(sample, options);
    throw new InputError(
      'a meta-kv trace needs a header with key, op and op_count; check --format',
    );
  },
  writer: {
    keyRange: 'any',
    holdsWrites: true,
    encode: (trace) =>
      writeRows(trace, 'key,op,size,op_count,key_size\n', ({ key, flags, weight }) =>
        [tableCell(key), operationCell(flags).toUpperCase(), weight, 1, key.length].join(),
      ),
  },
};
