import { Port } from '../../bench/lab.js';
import { encodeFrame, PAYLOAD_AT } from '../../p4/frames.js';
import { keyHash } from '../../p4/hash.js';
import { encodeMessage, Flag, Op, REPLY, Status } from '../../p4/wire.js';
import { KeyHashes } from '../../simulator/key-hashes.js';
import { HIT } from '../../simulator/policy.js';
import { PaperArray } from '../../simulator/switch/paper-array.js';
import { EMPTY } from '../../simulator/switch/score-array.js';
import { SquidArray } from '../../simulator/switch/squid-array.js';

const STRIPES = 2 ** 14;

/**
 * The simulator's own array, with packets around it. Every decision to hit, admit or evict is the
 * array's. Each method takes a message and returns the messages that leave, with their ports.
 */
export class Model {
  hashes = new KeyHashes();
  ids = new Map();
  stripes = new Uint32Array(STRIPES);
  generation = 0;
  /** What each slot was last filled with. */
  contents = new Map();

  constructor(build, geometry, settings, epoch) {
    Object.assign(this, { build, epoch });
    this.array =
      build.rule === 'paper'
        ? new PaperArray(geometry, settings, this.hashes)
        : new SquidArray(geometry, settings, this.hashes, build.rule);
    this.array.onRoundDue = () => (this.roundDue = true);
  }

  fits(key) {
    return this.build.compact
      ? key.length === 4 && key.some(Boolean)
      : key.length >= 1 && key.length <= 16;
  }

  /** To the array, one key in two generations is two keys. */
  idOf(key, generation = this.generation) {
    const name = `${generation} ${key.toString('hex')}`;
    if (!this.ids.has(name)) {
      this.ids.set(name, this.ids.size);
      this.hashes.append(Int32Array.of(keyHash(key)));
      this.array.reserve(this.ids.size);
    }
    return this.ids.get(name);
  }

  stampOf(key) {
    return (this.stripes[keyHash(key) & (STRIPES - 1)] + this.epoch) >>> 0;
  }

  get(request) {
    if (!this.fits(request.key)) return { message: request };
    const id = this.idOf(request.key);
    const stamped = { ...request, stamp: this.stampOf(request.key), generation: this.generation };
    const ticket = this.array.read(id);
    if (ticket !== HIT)
      return { message: { ...stamped, ticket: ticket && ((ticket - 1) % this.array.ways) + 1 } };
    const { value } = this.contents.get(this.array.slotOf(id));
    return {
      message: { ...stamped, op: Op.Get | REPLY, flags: Flag.FromSwitch, value },
      turnedBack: true,
    };
  }

  /** Returns whether the reply also calls for a round. */
  fill(reply) {
    const { key, value, ticket, generation } = reply;
    const valueFits = this.build.compact
      ? value.length === 4
      : value.length <= this.build.valueBytes;
    if (!this.fits(key) || !valueFits || reply.status !== Status.Ok || reply.flags & Flag.NoCache)
      return false;
    const id = this.idOf(key, generation);
    const admitted = ticket >= 1 && ticket <= this.array.ways && reply.stamp === this.stampOf(key);
    this.roundDue = false;
    this.array.fill(id, admitted ? this.array.slotIn(id, ticket - 1) + 1 : 0);
    if (admitted)
      this.contents.set(this.array.slotOf(id), { key, value, tag: generation + key.length });
    return this.roundDue;
  }

  drop(key) {
    this.stripes[keyHash(key) & (STRIPES - 1)]++;
    this.array.remove(this.idOf(key));
  }

  flush() {
    this.generation += 256;
  }

  probe({ id, bucket, way }) {
    const { array, build } = this;
    const inRange = bucket < array.buckets;
    const slot = bucket * array.ways + way;
    const readsSlot = inRange && way !== undefined;
    const {
      key = Buffer.alloc(0),
      value = Buffer.alloc(0),
      tag = 0,
    } = (readsSlot && this.contents.get(slot)) || {};
    const header = encodeMessage({
      op: Op.Probe | REPLY,
      status: inRange ? Status.Ok : Status.BadRequest,
      flags: Flag.FromSwitch,
      id,
      stamp: bucket,
      ticket: way === undefined ? 0 : way + 1,
      generation: readsSlot && array.keys[slot] !== EMPTY ? tag : 0,
      key,
      value,
    });
    header[12] = 0;
    const scores = Array.from({ length: array.ways }, (_, at) =>
      inRange ? array.scores[bucket * array.ways + at] : 0,
    );
    const sample = Buffer.from(
      Uint32Array.of(array.now, this.generation, array.returns, ...scores).buffer,
    ).swap32();
    const body = Buffer.concat([
      Buffer.concat([header], 40 + (readsSlot ? build.valueBytes : 0)),
      sample,
    ]);
    // The switch leaves a probe's lengths and UDP checksum as they came.
    return (probe) => [Port.Cpu, Buffer.concat([probe.subarray(0, PAYLOAD_AT), body])];
  }
}

export function frameOf(from, to, message) {
  return encodeFrame({ from, to, payload: encodeMessage(message) });
}

/** A hit is padded to the build's value size. A sum of 0 goes out as 0, which UDP reads as none. */
export function switchFrameOf(from, to, message, valueBytes) {
  const frame = encodeFrame({
    from,
    to,
    payload: encodeMessage(message).subarray(0, 40 + valueBytes),
  });
  return frame.readUInt16BE(40) === 0xffff ? frame.fill(0, 40, 42) : frame;
}
