import { range } from '../../../common/arrays.js';
import { EVENTS } from '../../../controlplane/controller/entries.js';
import type { BuildOptions } from '../../../p4/build-options.js';
import { internetChecksum } from '../../../p4/frames.js';
import { keyHash, MAX_KEY_BYTES, STRIPES } from '../../../p4/hash.js';
import {
  EMPTY_LAG,
  type Geometry,
  HELD_TICKET,
  RECALLED_TICKET,
  type ScoreSettings,
} from '../../../p4/scores.js';
import { At, Flag, PADDED_VALUE_BYTES, REPLY, Status } from '../../../p4/wire.js';
import { KeyHashes } from '../../../simulator/key-hashes.js';
import { HIT } from '../../../simulator/policy.js';
import { RECALLED } from '../../../simulator/switch/ghost-array.js';
import { PaperArray } from '../../../simulator/switch/paper-array.js';
import { EMPTY, REFUSED, type ScoreArray } from '../../../simulator/switch/score-array.js';
import { twinOf } from '../../../simulator/switch/twins.js';
import { jobOf } from './classify.js';
import {
  BODY_AT,
  Field,
  headerOf,
  keyIn,
  mendChecksums,
  setLengths,
  slotBytesOf,
  swapEnds,
} from './datagram.js';
import { answerProbe, type SlotContents } from './probe-answer.js';

const WRITE_STEP = 16;
const GENERATION_STEP = 256;
const REPLY_TTL = 64;

interface Passage {
  /** Absent if the switch loses it. */
  frame?: Buffer;
  turnedBack?: boolean;
  roundDue?: boolean;
}

/** Tofino cannot clip a score to the cap, so it leaves one that would pass it. */
class TofinoPaperArray extends PaperArray {
  protected override scoreAfterHit(score: number): number {
    const { bonus, cap } = this.settings;
    return score + bonus > this.now + cap ? score : super.scoreAfterHit(score);
  }
}

function turnBack(frame: Buffer, flags: number): Buffer {
  swapEnds(frame);
  frame[Field.Ttl] = REPLY_TTL;
  headerOf(frame)[At.Op] |= REPLY;
  headerOf(frame)[At.Flags] = flags;
  return frame;
}

function hashOf(frame: Buffer): number {
  const { field, length } = keyIn(frame);
  return keyHash(field, length);
}

/**
 * The simulator's own array, with packets around it. Every decision to hit, admit or evict is the
 * array's.
 */
export class Reference {
  readonly array: ScoreArray;
  readonly stripes = new Uint32Array(STRIPES);
  /** The cells of the switch's counter. */
  readonly events = EVENTS.map(() => 0);
  /** Outcomes that the switch does not count. */
  readonly reached = { longKeyHits: 0, flushedVictims: 0 };
  readonly refilling = { refills: 0, overtakenRefills: 0, restores: 0 };
  /** What each slot was last filled with. */
  readonly contents = new Map<number, Omit<SlotContents, 'score'>>();
  /** Slots that have a key and no value. */
  private readonly held = new Set<number>();
  private readonly hashes = new KeyHashes();
  private readonly ids = new Map<string, number>();
  private generation = 0;
  private rounds = 0;

  constructor(
    private readonly build: BuildOptions,
    geometry: Geometry,
    settings: ScoreSettings,
    private readonly epoch: number,
  ) {
    this.array =
      'waterScore' in settings && build.target !== 'bmv2'
        ? new TofinoPaperArray(geometry, settings, this.hashes)
        : twinOf(build.rule, geometry, settings, this.hashes);
    this.array.onRoundDue = () => this.rounds++;
  }

  pass(port: number, arrived: Buffer): Passage {
    const frame = Buffer.from(arrived);
    switch (jobOf(port, frame, this.build)) {
      case 'forward':
        return { frame };
      case 'lose':
        return {};
      case 'read':
        return this.read(frame);
      case 'fill':
        return this.fill(frame);
      case 'hold':
        return { frame: this.hold(frame) };
      case 'refill':
        this.refill(frame);
        return { frame };
      case 'restore':
        this.restore(frame);
        return { frame };
      case 'drop':
        this.drop(frame);
        return { frame };
      case 'invalidate':
        this.drop(frame);
        return this.confirm(frame);
      case 'flush':
        this.generation += GENERATION_STEP;
        return this.confirm(frame);
      case 'probe':
        return { frame: this.probe(frame), turnedBack: true };
    }
  }

  private count(event: (typeof EVENTS)[number]): void {
    this.events[EVENTS.indexOf(event)]++;
  }

  /** To the array, one key in two generations is two keys. */
  private idOf(frame: Buffer, generation = this.generation): number {
    const { field, length } = keyIn(frame);
    const name = `${generation} ${length} ${field.toString('hex')}`;
    const id = this.ids.get(name) ?? this.ids.size;
    if (id === this.ids.size) {
      this.ids.set(name, id);
      this.hashes.append(Int32Array.of(hashOf(frame)));
      this.array.reserve(this.ids.size);
    }
    return id;
  }

  private stampOf(frame: Buffer): number {
    return (this.stripes[hashOf(frame) & (STRIPES - 1)] + this.epoch) >>> 0;
  }

  private tagIn(slot: number): number {
    return this.array.keys[slot] === EMPTY ? 0 : (this.contents.get(slot)?.tag ?? 0);
  }

  private slotAt(slot: number): SlotContents {
    const { key, value, valueLength } = this.contents.get(slot) ?? {
      key: Buffer.alloc(MAX_KEY_BYTES),
      value: Buffer.alloc(Math.min(this.build.valueBytes, PADDED_VALUE_BYTES)),
      valueLength: 0,
    };
    const tag = this.tagIn(slot);
    // A compact Tofino build has no tags, so it empties a slot by clearing its key.
    const isCleared = tag === 0 && this.build.compact && this.build.target !== 'bmv2';
    const score = this.array.scores[slot];
    const shown = { key: isCleared ? Buffer.alloc(MAX_KEY_BYTES) : key, value, score };
    if (this.held.has(slot)) return { ...shown, tag: 0, valueLength: 0, isHeld: true };
    return { ...shown, tag, valueLength };
  }

  /** The array knows nothing of flushes, so for this read a flushed slot has an empty one's score. */
  private lookUp(id: number): number {
    const { array } = this;
    const flushed = range(array.ways)
      .map((way) => array.slotIn(id, way))
      .filter((slot) => this.tagIn(slot) < this.generation);
    const scores = flushed.map((slot) => array.scores[slot]);
    for (const slot of flushed) array.scores[slot] = array.now - EMPTY_LAG;
    const ticket = array.read(id);
    flushed.forEach((slot, at) => (array.scores[slot] = scores[at]));
    const victim = (ticket % RECALLED) - 1;
    if (flushed.includes(victim) && array.keys[victim] !== EMPTY) this.reached.flushedVictims++;
    return ticket;
  }

  private read(frame: Buffer): Passage {
    const header = headerOf(frame);
    const id = this.idOf(frame);
    header.writeUInt32BE(this.stampOf(frame), At.Stamp);
    header.writeUInt32BE(this.generation, At.Generation);
    const ticket = this.lookUp(id);
    if (ticket === HIT && this.held.has(this.array.slotOf(id))) {
      this.count('misses');
      header[At.Ticket] = HELD_TICKET;
      return { frame: mendChecksums(frame, BODY_AT) };
    }
    if (ticket !== HIT) {
      this.count('misses');
      const way = ((ticket % RECALLED) - 1) % this.array.ways;
      header[At.Ticket] =
        ticket === REFUSED ? 0 : way + 1 + (ticket > RECALLED ? RECALLED_TICKET : 0);
      return { frame: mendChecksums(frame, BODY_AT) };
    }
    this.count('hits');
    if (keyIn(frame).length > MAX_KEY_BYTES) this.reached.longKeyHits++;
    const { value, valueLength } = this.slotAt(this.array.slotOf(id));
    header[At.Status] = Status.Ok;
    header.writeUInt16BE(valueLength, At.ValueLength);
    // A long key stays behind the value, past the end of the datagram.
    const hit = Buffer.concat([frame.subarray(0, BODY_AT), value, frame.subarray(BODY_AT)]);
    const end = BODY_AT + value.length;
    setLengths(hit, end);
    return { frame: mendChecksums(turnBack(hit, Flag.FromSwitch), end), turnedBack: true };
  }

  private fill(frame: Buffer): Passage {
    const { array, rounds } = this;
    const header = headerOf(frame);
    const generation = header.readUInt32BE(At.Generation);
    const id = this.idOf(frame, generation);
    const recalled = this.build.rule === 'ghost' ? header[At.Ticket] & RECALLED_TICKET : 0;
    const ticket = header[At.Ticket] - recalled;
    const overtaken = header.readUInt32BE(At.Stamp) !== this.stampOf(frame);
    if (overtaken || ticket < 1 || ticket > array.ways) {
      this.count(overtaken ? 'overtaken' : 'refusals');
      array.fill(id, REFUSED);
    } else {
      this.count('fills');
      const slot = array.slotIn(id, ticket - 1);
      array.fill(id, slot + 1 + (recalled && RECALLED));
      this.keep(frame, slot, generation);
    }
    return { frame, roundDue: this.rounds > rounds };
  }

  private keep(frame: Buffer, slot: number, generation: number): void {
    this.held.delete(slot);
    this.contents.set(slot, {
      key: keyIn(frame).field,
      tag: generation + keyIn(frame).length,
      value: frame.subarray(BODY_AT, BODY_AT + slotBytesOf(frame, this.build)),
      valueLength: headerOf(frame).readUInt16BE(At.ValueLength),
    });
  }

  /** Returns the key's slot. */
  private countWrite(frame: Buffer): number {
    const slot = this.array.slotOf(this.idOf(frame));
    this.stripes[hashOf(frame) & (STRIPES - 1)] += WRITE_STEP;
    if (slot !== EMPTY && !this.held.has(slot)) this.count('invalidations');
    return slot;
  }

  private drop(frame: Buffer): void {
    this.countWrite(frame);
    this.array.remove(this.idOf(frame));
  }

  private hold(frame: Buffer): Buffer {
    const slot = this.countWrite(frame);
    if (slot === EMPTY) return frame;
    this.held.add(slot);
    const header = headerOf(frame);
    header.writeUInt32BE((this.stampOf(frame) + this.generation) >>> 0, At.Generation);
    // The lease is only added in, so a damaged write stays damaged.
    const old = frame.readUInt16BE(Field.UdpChecksum);
    const mended = internetChecksum(header, At.Generation, At.Generation + 4, 0xffff - old);
    if (old !== 0) frame.writeUInt16BE(mended, Field.UdpChecksum);
    return frame;
  }

  private refill(frame: Buffer): void {
    const lease = headerOf(frame).readUInt32BE(At.Stamp);
    const overtaken = (this.stampOf(frame) + this.generation - lease) >>> 0 >= WRITE_STEP;
    this.stripes[hashOf(frame) & (STRIPES - 1)]++;
    const slot = this.giveValue(frame, this.generation, overtaken);
    if (slot === EMPTY) return;
    if (overtaken) this.held.add(slot);
    this.refilling[overtaken ? 'overtakenRefills' : 'refills']++;
  }

  private restore(frame: Buffer): void {
    const header = headerOf(frame);
    const overtaken = header.readUInt32BE(At.Stamp) !== this.stampOf(frame);
    const slot = this.giveValue(frame, header.readUInt32BE(At.Generation), overtaken);
    if (slot !== EMPTY && !overtaken) this.refilling.restores++;
  }

  /** Only to a key that has a slot, which it returns. */
  private giveValue(frame: Buffer, generation: number, overtaken: boolean): number {
    const slot = this.array.slotOf(this.idOf(frame, generation));
    this.count(overtaken ? 'overtaken' : slot === EMPTY ? 'refusals' : 'fills');
    if (slot !== EMPTY && !overtaken) this.keep(frame, slot, generation);
    return slot;
  }

  private confirm(frame: Buffer): Passage {
    const flags = Flag.FromSwitch | (this.build.compact ? 0 : Flag.LongKeys);
    return { frame: mendChecksums(turnBack(frame, flags)), turnedBack: true };
  }

  /** The switch leaves a probe's lengths and checksums as they came. */
  private probe(frame: Buffer): Buffer {
    const { now, returns, history, ways, buckets } = this.array;
    const header = headerOf(frame);
    const bucket = header.readUInt32BE(At.Stamp);
    if (bucket >= buckets || header[At.Ticket] > ways) {
      header[At.Status] = Status.BadRequest;
      return turnBack(frame, Flag.FromSwitch);
    }
    const slots = range(ways).map((way) => this.slotAt(bucket * ways + way));
    const body = answerProbe(
      header,
      { now, generation: this.generation, returns, slots },
      this.build,
    );
    const counts = Uint32Array.from(history ? [history.misses, history.recalls] : []);
    return Buffer.concat([
      turnBack(frame, Flag.FromSwitch),
      body,
      Buffer.from(counts.buffer).swap32(),
    ]);
  }
}
