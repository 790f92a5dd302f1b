import type { BuildOptions } from '../../../p4/build-options.js';
import { internetChecksum, PAYLOAD_AT } from '../../../p4/frames.js';
import { MAX_KEY_BYTES } from '../../../p4/hash.js';
import { HELD_TICKET } from '../../../p4/scores.js';
import {
  Ask,
  At,
  CAS_BYTES,
  DIGEST_VERSION,
  Flag,
  isRefill,
  isWrite,
  MAGIC,
  MAX_KEY_LENGTH,
  Op,
  REPLY,
  Status,
  WIRE_VERSION,
} from '../../../p4/wire.js';
import {
  BODY_AT,
  Field,
  headerOf,
  IP_AT,
  keyIn,
  slotBytesOf,
  UDP_AT,
  udpResidue,
} from './datagram.js';
import { Port } from './network.js';

/** What the switch should do with a frame. `lose` is Tofino's answer to one that ends too soon. */
export type Job =
  | 'forward'
  | 'lose'
  | 'read'
  | 'fill'
  | 'drop'
  | 'invalidate'
  | 'flush'
  | 'probe'
  | 'hold'
  | 'refill'
  | 'restore';

function keyFits(frame: Buffer, { compact }: BuildOptions): boolean {
  const { field, length } = keyIn(frame);
  const version = headerOf(frame)[At.Version];
  if (compact) return version === WIRE_VERSION && length === 4 && field.some(Boolean);
  if (version === DIGEST_VERSION) return length > MAX_KEY_BYTES && length <= MAX_KEY_LENGTH;
  return version === WIRE_VERSION && length >= 1 && length <= MAX_KEY_BYTES;
}

function isCacheable(frame: Buffer, build: BuildOptions): boolean {
  const { compact, valueBytes } = build;
  const header = headerOf(frame);
  const length = header.readUInt16BE(At.ValueLength);
  const fits = compact
    ? length === valueBytes
    : length <= Math.min(valueBytes, slotBytesOf(frame, build));
  return fits && !(header[At.Flags] & Flag.NoCache);
}

function isIntact(frame: Buffer, summedTo: number): boolean {
  return (
    internetChecksum(frame, IP_AT, UDP_AT) === 0 &&
    frame.readUInt16BE(Field.IpLength) + IP_AT === frame.readUInt16BE(Field.UdpLength) + UDP_AT &&
    (frame.readUInt16BE(Field.UdpChecksum) === 0 || udpResidue(frame, summedTo) === 0)
  );
}

/** The frame is between the lab's client and its backend, or else from the controller. */
export function jobOf(port: number, frame: Buffer, build: BuildOptions): Job {
  const isTofino = build.target !== 'bmv2';
  const end = UDP_AT + frame.readUInt16BE(Field.UdpLength);
  if (end < BODY_AT || frame.readUInt16BE(PAYLOAD_AT) !== MAGIC) return 'forward';
  if (frame.length < BODY_AT) return isTofino ? 'lose' : 'forward';
  const header = headerOf(frame);
  const op = header[At.Op];
  const valueEnd = BODY_AT + slotBytesOf(frame, build) + (isTofino ? CAS_BYTES : 0);
  const mayFill = op === (Op.Get | REPLY) || op === (Op.Set | REPLY);
  const hasValue = mayFill && end >= valueEnd;
  const parsedTo = hasValue ? valueEnd : BODY_AT;
  const isCut = frame.length < parsedTo;
  if (isCut && isTofino) return 'lose';
  if (isCut && op !== (Op.Set | REPLY)) return 'forward';

  const sumsAll = !isTofino && (hasValue || op === Op.Set);
  const intact = !isCut && isIntact(frame, sumsAll ? frame.length : parsedTo);
  const plain = header[At.Version] === WIRE_VERSION;
  const bare = end === BODY_AT;
  if (port === Port.Cpu) return op === Op.Probe && plain ? 'probe' : 'forward';
  if (port === Port.Backend && op === Op.Flush)
    return plain && bare && intact && !build.compact ? 'flush' : 'forward';
  if (!keyFits(frame, build)) return 'forward';
  if (port === Port.Client) {
    if (op === Op.Get && (bare || !plain) && intact) return 'read';
    const asksToKeep = header[At.Asks] & Ask.Keep && header.readUInt32BE(At.Generation) === 0;
    // Tofino does not parse a write's body, so it cannot tell whether that is intact.
    if (op === Op.Set && asksToKeep && (intact || isTofino)) return 'hold';
    if (isWrite(op)) return 'drop';
  } else if (port === Port.Backend) {
    if (hasValue && intact && isCacheable(frame, build)) {
      if (isRefill({ op, flags: header[At.Flags] })) return 'refill';
      if (op === (Op.Get | REPLY) && header[At.Status] === Status.Ok)
        return header[At.Ticket] === HELD_TICKET ? 'restore' : 'fill';
    }
    if (op === Op.Invalidate && bare && intact) return 'invalidate';
    if (isWrite(op ^ REPLY)) return 'drop';
  }
  return 'forward';
}
