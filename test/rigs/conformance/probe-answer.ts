import { range } from '../../../common/arrays.js';
import type { BuildOptions } from '../../../p4/build-options.js';
import { MAX_KEY_BYTES } from '../../../p4/hash.js';
import { ageOf, TICK } from '../../../p4/scores.js';
import { At, Flag, NO_BYTES } from '../../../p4/wire.js';

/** What a slot's registers hold. */
export interface SlotContents {
  key: Buffer;
  tag: number;
  value: Buffer;
  valueLength: number;
  score: number;
  /** It has a key, and lacks only its value. */
  isHeld?: boolean;
}

export interface Bucket {
  now: number;
  generation: number;
  returns: number;
  slots: SlotContents[];
}

function showSlot(
  header: Buffer,
  slot: SlotContents,
  { target, compact, valueBytes }: BuildOptions,
): void {
  const isTofino = target !== 'bmv2';
  const isBare = isTofino && compact;
  header.writeUInt16BE(isBare && !slot.isHeld ? valueBytes : slot.valueLength, At.ValueLength);
  if (isBare) return;
  const half = header[At.Flags] & Flag.SecondHalf ? 1 : 0;
  for (const word of range(MAX_KEY_BYTES / 4)) {
    if (!isTofino || word % 2 === half)
      slot.key.copy(header, At.Key + 4 * word, 4 * word, 4 * word + 4);
  }
  if (!isTofino || half === 0) header.writeUInt32BE(slot.tag, At.Generation);
}

/** A compact Tofino build gives keys in place of scores, and the flat rule marks its scores. */
function wordOf(slot: SlotContents, way: number, showsSlot: boolean, build: BuildOptions): number {
  if (build.target === 'bmv2' || !build.compact) return slot.score;
  if (showsSlot) return slot.key.readUInt32BE();
  return build.rule === 'flat' ? slot.score | (TICK - (way + 1)) : slot.score;
}

/** Fills in the probe's header, and returns what follows it. */
export function answerProbe(header: Buffer, bucket: Bucket, build: BuildOptions): Buffer {
  const { now, generation, returns, slots } = bucket;
  const shown = header[At.Ticket] ? slots[header[At.Ticket] - 1] : undefined;
  if (shown) showSlot(header, shown, build);
  const givesAges = build.target !== 'bmv2' && build.rule === 'ghost';
  const words = slots.map((slot, way) =>
    givesAges ? ageOf(slot.score, now) + way + 1 : wordOf(slot, way, shown !== undefined, build),
  );
  const sample = Buffer.from(Uint32Array.of(now, generation, returns, ...words).buffer).swap32();
  return Buffer.concat([shown?.value ?? NO_BYTES, sample]);
}
