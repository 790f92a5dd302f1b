import type { BuildOptions } from './build-options.js';
import { encodeFrame, type Host, hostIn, PAYLOAD_AT } from './frames.js';
import { ageOf, EMPTY_LAG, HEADROOM, TICK } from './scores.js';
import {
  At,
  encodeMessage,
  Flag,
  hasHeader,
  HEADER_BYTES,
  MAX_KEY_LENGTH,
  Op,
  PADDED_VALUE_BYTES,
  REPLY,
  Status,
} from './wire.js';

/** How the controller reads the switch's registers: packets that go out and come back. */

const NOWHERE = { ip: 0, port: 0 };
/** The controller's flush comes from this UDP port, which gets it a backend's role. */
export const FLUSH_PORT = 1;
const VLAN = { etherType: 0x8100, bytes: 4 };

export interface ProbeRequest {
  id: number;
  bucket: number;
  /** It goes as the UDP port that the probe is addressed to. */
  pipe?: number;
  /** Also read this way's key and value. */
  way?: number;
  /** Tofino reads half of a key in one pass, and leaves the other half zero. */
  secondHalf?: boolean;
}

export interface ProbedSlot {
  /** 0 for a slot that is empty or was flushed. */
  keyLength: number;
  /** For a long key, its digest. */
  paddedKey: Buffer;
  value: Buffer;
}

export interface ProbeReply {
  kind: 'answer';
  id: number;
  pipe: number;
  now: number;
  returns: number;
  misses?: number;
  recalls?: number;
  ages: number[];
  slot?: ProbedSlot;
}

export type PacketIn =
  ProbeReply | { kind: 'flushed'; id: number } | { kind: 'round due'; from: Host };

export function encodeFlush(id: number): Buffer {
  const payload = encodeMessage({ op: Op.Flush, id });
  return encodeFrame({ from: { ip: 0, port: FLUSH_PORT }, to: NOWHERE, payload });
}

export function encodeProbe({ id, bucket, pipe = 0, way, secondHalf }: ProbeRequest): Buffer {
  const ticket = way === undefined ? 0 : way + 1;
  const flags = secondHalf ? Flag.SecondHalf : 0;
  const payload = encodeMessage({ op: Op.Probe, id, stamp: bucket, ticket, flags });
  return encodeFrame({ from: NOWHERE, to: { ip: 0, port: pipe }, payload });
}

type Build = Pick<BuildOptions, 'target' | 'ways' | 'valueBytes' | 'compact' | 'rule'>;

/** After the header and any value: the clock, the generation, the returns, then a word for each way. The ghost rule adds its misses and recalls. */
const Sampled = { Now: 0, Generation: 1, Returns: 2, Ways: 3 } as const;

function slotIn(bytes: Buffer, word: (at: number) => number, build: Build): ProbedSlot {
  const value = bytes.subarray(HEADER_BYTES, HEADER_BYTES + bytes.readUInt16BE(At.ValueLength));
  if (build.compact && build.target !== 'bmv2') {
    // It has no tags, and gives keys in place of scores. A held slot has its key, and no value.
    const paddedKey = Buffer.alloc(4);
    paddedKey.writeUInt32BE(word(Sampled.Ways + bytes[At.Ticket] - 1));
    return { keyLength: paddedKey.some(Boolean) && value.length > 0 ? 4 : 0, paddedKey, value };
  }
  const paddedKey = bytes.subarray(At.Key, HEADER_BYTES);
  const tagOverGeneration = (bytes.readUInt32BE(At.Generation) - word(Sampled.Generation)) >>> 0;
  return {
    keyLength: tagOverGeneration <= MAX_KEY_LENGTH ? tagOverGeneration : 0,
    paddedKey,
    value,
  };
}

function ageIn(score: number, now: number, { target, rule }: Build): number {
  if (target === 'bmv2' || rule === 'paper') return ageOf(score, now);
  // It has no action to spare for reading a score.
  if (rule === 'ghost') return (score & -TICK) >>> 0;
  // Tofino may mark a score's low bits with its way. Version 0.1 gives 0 for an empty compact slot.
  return score === 0 ? HEADROOM + EMPTY_LAG : ageOf(score & -TICK, now);
}

/** The call for a round is a clone of some backend's reply. Undefined for a packet that is not for us. */
export function decodePacketIn(tagged: Buffer, build: Build): PacketIn | undefined {
  if (tagged.length < PAYLOAD_AT) return undefined;
  const frame = tagged.subarray(tagged.readUInt16BE(12) === VLAN.etherType ? VLAN.bytes : 0);
  const bytes = frame.subarray(PAYLOAD_AT);
  if (!hasHeader(bytes)) return undefined;
  const [from, id] = [hostIn(frame, 0), bytes.readUInt32BE(At.Id)];
  if (bytes[At.Op] === (Op.Get | REPLY)) return { kind: 'round due', from };
  if (bytes[At.Op] === (Op.Flush | REPLY)) return { kind: 'flushed', id };
  if (bytes[At.Op] !== (Op.Probe | REPLY)) return undefined;
  const hasSlot = bytes[At.Ticket] !== 0;
  const [historyAt, hasHistory] = [Sampled.Ways + build.ways, build.rule === 'ghost'];
  const sampleBytes = 4 * (historyAt + (hasHistory ? 2 : 0));
  const leastAt = HEADER_BYTES + (hasSlot ? Math.min(build.valueBytes, PADDED_VALUE_BYTES) : 0);
  // A wide slot gives as many bytes as it was filled with.
  const isWide = hasSlot && build.valueBytes > PADDED_VALUE_BYTES;
  const sampleAt = isWide ? bytes.length - sampleBytes : leastAt;
  const isWhole = bytes.length >= leastAt + sampleBytes && bytes[At.Ticket] <= build.ways;
  if (bytes[At.Status] !== Status.Ok || !isWhole) return undefined;
  const word = (at: number): number => bytes.readUInt32BE(sampleAt + 4 * at);
  const now = word(Sampled.Now);
  return {
    kind: 'answer',
    id,
    pipe: from.port,
    now,
    returns: word(Sampled.Returns),
    ...(hasHistory && { misses: word(historyAt), recalls: word(historyAt + 1) }),
    ages: Array.from({ length: build.ways }, (_, way) =>
      ageIn(word(Sampled.Ways + way), now, build),
    ),
    slot: hasSlot ? slotIn(bytes, word, build) : undefined,
  };
}
