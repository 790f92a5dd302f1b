import { range } from '../../common/arrays.js';
import { plugInFault, shown, stepFault } from '../../common/plug-in.js';
import { prefetch } from '../../common/prefetch.js';
import { Random } from '../../sketches/random.js';
import type { KeyHashes } from '../key-hashes.js';
import { HIT, MISS, type Policy, type PolicyContext, type WaterLevelReport } from '../policy.js';
import { ControlChannel } from './control-channel.js';
import { EMPTY } from './score-array.js';
import type { Register, SlotTable } from './slot-table.js';
import { NO_WAY, type SwitchSteps } from './switch-policy.js';

type Round = NonNullable<SwitchSteps['round']>;

/** Runs a switch policy. It holds the keys itself, so no policy can have more than its slots, or a key outside its ways. */
export class SwitchCache implements Policy {
  readonly waterLevel?: WaterLevelReport;
  private readonly keys: Int32Array;
  private readonly hashes: KeyHashes;
  private readonly channel: ControlChannel;
  private readonly random: Random;
  private repliesToRound: number;

  /** @param path Names the policy in errors. */
  constructor(
    private readonly path: string,
    private readonly table: SlotTable,
    private readonly steps: SwitchSteps,
    context: PolicyContext,
  ) {
    const { tally } = table;
    this.keys = new Int32Array(table.slots).fill(EMPTY);
    this.hashes = context.hashes;
    this.channel = new ControlChannel(tally, context);
    this.random = new Random(context.seed);
    this.repliesToRound = steps.round?.replies ?? Infinity;
    if (!steps.round && !steps.depth) return;
    this.waterLevel = {
      tally,
      get depth() {
        return steps.depth?.();
      },
    };
  }

  reserve(): void {
    // Nothing is kept by key.
  }

  prefetch(requests: Int32Array, from: number, to: number): void {
    prefetch(this.hashes.values, this.hashes.values.length - 1, requests, from, to);
  }

  read(key: number): number {
    const hash = this.hashes.values[key];
    const way = this.wayOf(key, hash);
    let ticket: number;
    try {
      ticket = this.steps.request(hash, way) ?? MISS;
    } catch (error) {
      throw stepFault(this.path, 'request', error);
    }
    if (way !== NO_WAY) return HIT;
    if ((ticket | 0) === ticket && ticket >= 0) return ticket;
    throw plugInFault(
      this.path,
      `request() returned ${shown(ticket)}; return a whole number from 0 to 2^31 - 1, or nothing`,
    );
  }

  fill(key: number, ticket: number): void {
    const hash = this.hashes.values[key];
    const held = this.wayOf(key, hash);
    let way: number;
    try {
      way = this.steps.reply(hash, ticket, held);
    } catch (error) {
      throw stepFault(this.path, 'reply', error);
    }
    if (--this.repliesToRound === 0) this.callForRound(this.steps.round as Round);
    if (way === NO_WAY || way === held) return;
    if (way >>> 0 !== way || way >= this.table.ways)
      throw plugInFault(
        this.path,
        `reply() returned ${shown(way)}; return a way from 0 to ${this.table.ways - 1}, or -1`,
      );
    if (held !== NO_WAY) this.empty(hash, held);
    this.keys[this.table.slotIn(hash, way)] = key;
  }

  remove(key: number): void {
    const hash = this.hashes.values[key];
    const way = this.wayOf(key, hash);
    if (way !== NO_WAY) this.empty(hash, way);
  }

  private wayOf(key: number, hash: number): number {
    const { keys, table } = this;
    const first = table.slotIn(hash, 0);
    for (let way = 0; way < table.ways; way++)
      if (keys[table.hashesEachWay ? table.slotIn(hash, way) : first + way] === key) return way;
    return NO_WAY;
  }

  private empty(hash: number, way: number): void {
    this.keys[this.table.slotIn(hash, way)] = EMPTY;
    try {
      this.steps.remove?.(hash, way);
    } catch (error) {
      throw stepFault(this.path, 'remove', error);
    }
  }

  private callForRound(round: Round): void {
    const { channel, table } = this;
    const found = new Map(round.reads.map((register) => [register, [] as number[]]));
    let left = round.buckets;
    const probe = (): void => {
      const first = table.ways * this.random.below(table.buckets);
      for (const [register, cells] of found)
        if (register.length === table.slots)
          cells.push(...range(table.ways).map((way) => register.get(first + way)));
      channel.toController(() => --left === 0 && this.finishRound(round, found));
    };
    const readRest = (): void => {
      for (const [register, cells] of found)
        for (let cell = 0; register.length !== table.slots && cell < register.length; cell++)
          cells.push(register.get(cell));
    };
    channel.callController(() => {
      channel.toSwitch(() => {
        readRest();
        probe();
      });
      for (let sent = 1; sent < round.buckets; sent++) channel.toSwitch(probe);
    });
  }

  private finishRound(round: Round, found: Map<Register, number[]>): void {
    const read = (register: Register): number[] => {
      const cells = found.get(register);
      if (!cells) throw new Error('it read a register that is not among its round’s reads');
      return cells;
    };
    const write = (register: Register, cell: number, value: number): void => {
      register.get(cell);
      this.channel.toSwitch(() => register.set(cell, value));
    };
    try {
      round.run({ read, write });
    } catch (error) {
      throw stepFault(this.path, 'round.run', error);
    }
    this.table.tally.rounds++;
    this.repliesToRound = round.replies;
  }
}
