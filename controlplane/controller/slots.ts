import { range } from '../../common/arrays.js';
import { MAX_KEY_BYTES } from '../../p4/hash.js';
import {
  encodeFlush,
  encodeProbe,
  type PacketIn,
  type ProbedSlot,
  type ProbeReply,
  type ProbeRequest,
} from '../../p4/probes.js';
import { HEADROOM, PAPER_TICK, TICK } from '../../p4/scores.js';
import { pipeOf } from '../../p4/tofino-ports.js';
import type { Blueprint } from './blueprint.js';

/** Maintenance numbers its probes below this. */
const FIRST_ID = 2 ** 31;
/** It doubles with each attempt. */
const RETRY_MS = 500;
const ATTEMPTS = 4;
/** With maintenance's own, this stays under the 64 packets that a BMv2 queue holds. */
const IN_FLIGHT = 16;

export interface Slot {
  /** Only if several have a cache. */
  pipe?: number;
  bucket: number;
  way: number;
  /** How far the score is behind the clock, in ticks. It is negative for a key with recent hits. */
  age: number;
  /** In hexadecimal, as is the value. Of a long key, the switch has only the digest. */
  key: string;
  /** Only for a long key. */
  keyLength?: number;
  value: string;
}

type Place = Required<Pick<Slot, 'pipe' | 'bucket' | 'way'>>;

export function ticksBehind(age: number, { build }: Blueprint, tick = TICK): number {
  return build.rule === 'paper'
    ? (age - HEADROOM) / PAPER_TICK
    : Math.round((age - HEADROOM) / tick);
}

/** Reads keys and values out of the switch, a few probes for each slot. */
export class SlotReader {
  private readonly waiting = new Map<number, (reply?: PacketIn) => void>();
  private probes = 0;

  constructor(
    private readonly blueprint: () => Blueprint,
    private readonly send: (packet: Buffer) => void,
    private readonly tickOf: (pipe: number) => number | undefined,
  ) {}

  /** Returns false for an answer to someone else's probe. */
  accept(reply: PacketIn & { id: number }): boolean {
    this.waiting.get(reply.id)?.(reply);
    return reply.id >= FIRST_ID;
  }

  /** The slots in use. Traffic goes on meanwhile, so this is no snapshot. */
  async *occupied(): AsyncGenerator<Slot> {
    const { geometry, pipes } = this.blueprint();
    const { ways, buckets } = geometry;
    const placeOf = (slot: number): Place => ({
      pipe: pipes[Math.floor(slot / ways / buckets)],
      bucket: Math.floor(slot / ways) % buckets,
      way: slot % ways,
    });
    const slots = pipes.length * ways * buckets;
    for (let first = 0; first < slots; first += IN_FLIGHT) {
      const reads = range(Math.min(IN_FLIGHT, slots - first)).map((offset) =>
        this.read(placeOf(first + offset)),
      );
      for (const slot of await Promise.all(reads)) if (slot) yield slot;
    }
  }

  async probe(request: Omit<ProbeRequest, 'id'>): Promise<ProbeReply> {
    const { dialect, config } = this.blueprint();
    const { pipe = 0 } = request;
    const isSteered = dialect.steers && pipe !== pipeOf(config.switch.cpuPort);
    const advice = isSteered ? `cpuPort, and that pipe ${pipe} recirculates` : 'cpuPort';
    return (await this.exchange((id) => encodeProbe({ ...request, id }), advice)) as ProbeReply;
  }

  async flush(): Promise<void> {
    await this.exchange(
      encodeFlush,
      'cpuPort, and that the program gives packet-outs to the cache',
    );
  }

  close(): void {
    for (const finish of this.waiting.values()) finish();
  }

  private exchange(encode: (id: number) => Buffer, advice: string): Promise<PacketIn> {
    const id = FIRST_ID + (this.probes++ % FIRST_ID);
    return new Promise((resolve, reject) => {
      let timer: NodeJS.Timeout;
      const finish = (reply?: PacketIn): void => {
        clearTimeout(timer);
        this.waiting.delete(id);
        if (reply) resolve(reply);
        else reject(new Error(`the switch does not answer probes; check ${advice}`));
      };
      const attempt = (made: number): void => {
        if (made === ATTEMPTS) return finish();
        timer = setTimeout(attempt, RETRY_MS * 2 ** made, made + 1);
        this.send(encode(id));
      };
      this.waiting.set(id, finish);
      attempt(0);
    });
  }

  private async read(place: Place): Promise<Slot | undefined> {
    const { pipe, bucket, way } = place;
    const { slot } = await this.probe(place);
    if (!slot?.keyLength) return undefined;
    // A compact Tofino build gives keys or scores, never both.
    const { ages } = await this.probe({ pipe, bucket });
    const key = (await this.wholeKey(slot, place)).toString('hex', 0, slot.keyLength);
    return {
      ...(this.blueprint().pipes.length > 1 && { pipe }),
      bucket,
      way,
      age: ticksBehind(ages[way], this.blueprint(), this.tickOf(pipe)),
      key,
      ...(slot.keyLength > MAX_KEY_BYTES && { keyLength: slot.keyLength }),
      value: slot.value.toString('hex'),
    };
  }

  private async wholeKey({ paddedKey }: ProbedSlot, place: Place): Promise<Buffer> {
    const { target, compact } = this.blueprint().build;
    if (target === 'bmv2' || compact) return paddedKey;
    const { slot } = await this.probe({ ...place, secondHalf: true });
    return Buffer.from(paddedKey.map((byte, at) => byte | (slot?.paddedKey[at] ?? 0)));
  }
}
