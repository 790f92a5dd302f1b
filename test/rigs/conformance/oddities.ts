import type { BuildOptions } from '../../../p4/build-options.js';
import { PAYLOAD_AT } from '../../../p4/frames.js';
import { At, DIGEST_VERSION, isWrite, Op, REPLY, WIRE_VERSION } from '../../../p4/wire.js';
import type { Random } from '../../../sketches/random.js';
import { BODY_AT, Field, headerOf, mendChecksums, slotBytesOf } from './datagram.js';

/** Ways to spoil a sound frame. Each may edit the one that it is given. */
type Oddity = (frame: Buffer, random: Random, build: BuildOptions) => Buffer;

/** Tofino's parser takes the FCS for a frame's last bytes, so a cut in a header is deeper than that. */
const FCS_BYTES = 4;

function flip(frame: Buffer, at: number, random: Random): Buffer {
  frame[at] ^= 1 << random.below(8);
  return frame;
}

function withWord(frame: Buffer, at: number, word: number): Buffer {
  frame.writeUInt16BE(word, at);
  return frame;
}

function withField(frame: Buffer, at: number, byte: number): Buffer {
  headerOf(frame)[at] = byte;
  return mendChecksums(frame);
}

const FOR_ANY: Oddity[] = [
  (frame, random) => flip(frame, PAYLOAD_AT + random.below(At.Key + 4), random),
  (frame, random) => flip(frame, Field.IpChecksum, random),
  (frame, random) => flip(frame, Field.UdpChecksum, random),
  (frame) => withWord(frame, Field.UdpChecksum, 0),
  (frame) => withWord(frame, Field.UdpChecksum, 0xffff),
  (frame) => mendChecksums(withWord(frame, Field.IpLength, frame.readUInt16BE(Field.IpLength) - 2)),
  (frame, random) => frame.subarray(0, BODY_AT - FCS_BYTES - 1 - random.below(16)),
  (frame) =>
    withField(frame, At.Version, headerOf(frame)[At.Version] ^ WIRE_VERSION ^ DIGEST_VERSION),
  (frame, random) => withField(frame, At.Version, DIGEST_VERSION + 1 + random.below(8)),
  (frame, random) => withField(frame, At.Op, headerOf(frame)[At.Op] | (8 << random.below(4))),
];

const cutInValue: Oddity = (frame, random, build) =>
  frame.subarray(0, BODY_AT + slotBytesOf(frame, build) - 1 - random.below(4));

const FOR_VALUES: Oddity[] = [
  (frame, random, build) => flip(frame, BODY_AT + random.below(slotBytesOf(frame, build)), random),
  (frame, random) => flip(frame, frame.length - 1, random),
  cutInValue,
  // The lengths still claim the whole value, and the checksum does not give the cut away.
  (...given) => mendChecksums(cutInValue(...given)),
  (...given) => withWord(cutInValue(...given), Field.UdpChecksum, 0),
  (frame, random, { ways }) => withField(frame, At.Ticket, ways + 1 + random.below(255 - ways)),
];

/** A write's deadline, or a reply's clock, lies where a miss has its stamp. */
const FOR_WRITES: Oddity[] = [
  (frame, random) => withField(frame, At.Ticket, 1 + random.below(4)),
  (frame, random) => withField(frame, At.Generation + random.below(4), random.bits()),
];

export function spoil(frame: Buffer, random: Random, build: BuildOptions): Buffer {
  const op = headerOf(frame)[At.Op];
  const hasValue = op === (Op.Get | REPLY) && frame.length >= BODY_AT + slotBytesOf(frame, build);
  const choices = [
    ...FOR_ANY,
    ...(hasValue ? FOR_VALUES : []),
    ...(isWrite(op & ~REPLY) ? FOR_WRITES : []),
  ];
  return choices[random.below(choices.length)](Buffer.from(frame), random, build);
}
