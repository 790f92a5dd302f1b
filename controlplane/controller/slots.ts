import { range } from '../../common/arrays.js';
import { MAX_KEY_BYTES } from '../../p4/hash.js';
import {
  encodeProbe,
  type ProbedSlot,
  type ProbeReply,
  type ProbeRequest,
} from '../../p4/probes.js';
import { HEADROOM, PAPER_TICK, TICK } from '../../p4/scores.js';
import type { Blueprint } from './blueprint.js';

/** Maintenance numbers its probes below this. */
const FIRST_ID = 2 ** 31;
const RETRY_MS = 250;
const ATTEMPTS = 8;
/** With maintenance's own, this stays under the 64 packets that a BMv2 queue holds. */
const IN_FLIGHT = 16;

export interface Slot {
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

export function ticksBehind(age: number, { build }: Blueprint, tick = TICK): number {
  return build.rule === 'paper'
    ? (age - HEADROOM) / PAPER_TICK
    : Math.round((age - HEADROOM) / tick);
}

/** Reads keys and values out of the switch, a few probes for each slot. */
export class SlotReader {
  /** As the switch now has it, if it varies. */
  tick?: number;
  private readonly waiting = new Map<number, (reply: ProbeReply) => void>();
  private probes = 0;

  constructor(
    private readonly blueprint: Blueprint,
    private readonly send: (packet: Buffer) => void,
  ) {}

  /** Returns false for an answer to someone else's probe. */
  accept(reply: ProbeReply): boolean {
    this.waiting.get(reply.id)?.(reply);
    return reply.id >= FIRST_ID;
  }

  /** The slots in use. Traffic goes on meanwhile, so this is no snapshot. */
  async *occupied(): AsyncGenerator<Slot> {
    const { ways, buckets } = this.blueprint.geometry;
    for (let first = 0; first < ways * buckets; first += IN_FLIGHT) {
      const reads = range(Math.min(IN_FLIGHT, ways * buckets - first)).map((offset) =>
        this.read(Math.floor((first + offset) / ways), (first + offset) % ways),
      );
      for (const slot of await Promise.all(reads)) if (slot) yield slot;
    }
  }

  probe(request: Omit<ProbeRequest, 'id'>): Promise<ProbeReply> {
    const id = FIRST_ID + (this.probes++ % FIRST_ID);
    return new Promise((resolve, reject) => {
      let attempts = 0;
      const finish = (): void => {
        clearInterval(timer);
        this.waiting.delete(id);
      };
      const attempt = (): void => {
        if (attempts++ < ATTEMPTS) return this.send(encodeProbe({ ...request, id }));
        finish();
        reject(new Error('the switch does not answer probes; check cpuPort'));
      };
      const timer = setInterval(attempt, RETRY_MS);
      this.waiting.set(id, (reply) => {
        finish();
        resolve(reply);
      });
      attempt();
    });
  }

  private async read(bucket: number, way: number): Promise<Slot | undefined> {
    const { slot } = await this.probe({ bucket, way });
    if (!slot?.keyLength) return undefined;
    // A compact Tofino build gives keys or scores, never both.
    const { ages } = await this.probe({ bucket });
    const key = (await this.wholeKey(slot, bucket, way)).toString('hex', 0, slot.keyLength);
    return {
      bucket,
      way,
      age: ticksBehind(ages[way], this.blueprint, this.tick),
      key,
      ...(slot.keyLength > MAX_KEY_BYTES && { keyLength: slot.keyLength }),
      value: slot.value.toString('hex'),
    };
  }

  private async wholeKey({ paddedKey }: ProbedSlot, bucket: number, way: number): Promise<Buffer> {
    const { target, compact } = this.blueprint.build;
    if (target === 'bmv2' || compact) return paddedKey;
    const { slot } = await this.probe({ bucket, way, secondHalf: true });
    return Buffer.from(paddedKey.map((byte, at) => byte | (slot?.paddedKey[at] ?? 0)));
  }
}
