import { range } from '../../common/arrays.js';
import { choose, InputError } from '../../common/errors.js';
import { formatCount } from '../../common/numbers.js';
import { blocksTouched } from '../blocks.js';
import type { BinaryFormat } from '../format.js';
import type { TraceOptions } from '../options.js';
import { RUN } from '../record-batch.js';
import { READ, scsiMeaning, scsiUnused, SKIP } from '../text/operations.js';
import { fixedDecoder, viewOf } from './fixed-records.js';

/** Where the fields are in each version's record. */
const LAYOUTS = [
  { version: 1, bytes: 32, command: 12, length: 4 },
  { version: 2, bytes: 40, command: 0, length: 8 },
];
/** The high byte of the 16-bit field that follows the command. */
const VERSION_AFTER_COMMAND = 3;
const BLOCK_AT = 16;

function layoutOf(head: Buffer): (typeof LAYOUTS)[0] | undefined {
  return LAYOUTS.find(({ version, bytes, command }) => {
    const places = range(Math.floor(head.length / bytes)).map((record) => record * bytes + command);
    const transfers = places.filter((at) => scsiMeaning(head.readUInt16LE(at)) !== SKIP);
    const isMarked = places.every((at) => head[at + VERSION_AFTER_COMMAND] === version);
    return isMarked && 2 * transfers.length > places.length;
  });
}

function usesCommands({ opColumn = 'none' }: TraceOptions): boolean {
  return choose({ op: true, none: false }, opColumn, 'vscsi --op-column');
}

/** VMware's vscsiStats records, as in CloudPhysics's traces. They are read as their CSV form is. */
export const vscsi: BinaryFormat = {
  type: 'binary',
  takes: ['opColumn', 'blockSize'],
  detect: (head) => layoutOf(head) !== undefined,
  reading: (options) => ({
    key: options.blockSize
      ? `lbn, a request for each ${formatCount(options.blockSize)}-byte block`
      : 'lbn',
    operation: usesCommands(options) ? 'op (SCSI commands)' : undefined,
    size: 'the transfer’s length',
  }),
  decoder(options, head) {
    const layout = layoutOf(head);
    if (!layout) throw new InputError('this is not vscsi of version 1 or 2; check --format');
    if (options.opColumn === undefined) options.onWarning?.(scsiUnused('op'));
    const commands = usesCommands(options);
    const { blockSize } = options;
    return fixedDecoder(layout.bytes, (records, batch) => {
      const view = viewOf(records);
      for (let at = 0; at < records.length; at += layout.bytes) {
        if (records[at + layout.command + VERSION_AFTER_COMMAND] !== layout.version)
          throw new InputError('a record has another version than the first; the file is damaged');
        const flags = commands ? scsiMeaning(view.getUint16(at + layout.command, true)) : READ;
        if (flags === SKIP) {
          batch.skipped++;
          continue;
        }
        const bytes = view.getUint32(at + layout.length, true);
        const high = view.getInt32(at + BLOCK_AT + 4, true);
        batch.addInteger(high, view.getInt32(at + BLOCK_AT, true), blockSize ?? bytes);
        batch.qualify(flags | RUN, blockSize ? blocksTouched(0, bytes, blockSize) : 1);
      }
    });
  },
};
