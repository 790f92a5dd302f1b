import type { BuildOptions } from './build-options.js';
import { encodeFrame, PAYLOAD_AT } from './frames.js';
import { ageOf } from './scores.js';
import { At, encodeMessage, Flag, hasHeader, HEADER_BYTES, Op, REPLY, Status } from './wire.js';

/** How the controller reads the switch's registers: packets that go out and come back. */

const NOWHERE = { ip: 0, port: 0 };

export interface ProbeRequest {
  id: number;
  bucket: number;
  /** Also read this way's key and value. */
  way?: number;
  /** Tofino reads half of a key in one pass, and leaves the other half zero. */
  secondHalf?: boolean;
}

export interface ProbedSlot {
  /** 0 for a slot that is empty or was flushed. */
  keyLength: number;
  paddedKey: Buffer;
  value: Buffer;
}

export interface ProbeReply {
  id: number;
  now: number;
  ages: number[];
  slot?: ProbedSlot;
}

export function encodeProbe({ id, bucket, way, secondHalf }: ProbeRequest): Buffer {
  const ticket = way === undefined ? 0 : way + 1;
  const flags = secondHalf ? Flag.SecondHalf : 0;
  const payload = encodeMessage({ op: Op.Probe, id, stamp: bucket, ticket, flags });
  return encodeFrame({ from: NOWHERE, to: NOWHERE, payload });
}

/** Any packet-in that is not a probe's answer is the switch's call for a round. */
export function decodePacketIn(
  frame: Buffer,
  build: Pick<BuildOptions, 'ways' | 'valueBytes' | 'compact'>,
): ProbeReply | 'round due' | 'refused' {
  const bytes = frame.subarray(PAYLOAD_AT);
  if (!hasHeader(bytes) || bytes[At.Op] !== (Op.Probe | REPLY)) return 'round due';
  const hasSlot = bytes[At.Ticket] !== 0;
  const sampleAt = HEADER_BYTES + (hasSlot ? build.valueBytes : 0);
  if (bytes[At.Status] !== Status.Ok || bytes.length < sampleAt + 8 + 4 * build.ways)
    return 'refused';
  const now = bytes.readUInt32BE(sampleAt);
  const ages = Array.from({ length: build.ways }, (_, way) =>
    ageOf(bytes.readUInt32BE(sampleAt + 8 + 4 * way), now),
  );
  const reply = { id: bytes.readUInt32BE(At.Id), now, ages };
  if (!hasSlot) return reply;

  const tagOverGeneration =
    (bytes.readUInt32BE(At.Generation) - bytes.readUInt32BE(sampleAt + 4)) >>> 0;
  const paddedKey = bytes.subarray(At.Key, HEADER_BYTES);
  const slot = {
    keyLength: tagOverGeneration <= paddedKey.length ? tagOverGeneration : 0,
    paddedKey,
    value: bytes.subarray(HEADER_BYTES, HEADER_BYTES + bytes.readUInt16BE(At.ValueLength)),
  };
  return { ...reply, slot };
}
