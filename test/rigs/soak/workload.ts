import { setTimeout as sleep } from 'node:timers/promises';
import type { Random } from '../../../sketches/random.js';
import type { Client } from './client.js';
import type { Counters } from './counters.js';
import { LARGE_VALUE_KEYS, SMALL_VALUE_KEYS } from './keys.js';
import type { WriteKind, WriteOutcome } from './operations.js';
import type { Recorder } from './recorder.js';

/** Of turns. A turn that asks for many keys is many operations. */
const COUNTER_SHARE = 0.1;
/** Of the other turns. A large value costs as much as dozens of small ones. */
const LARGE_SHARE = 0.006;
/** So that a short run meets some too. */
const LIGHT_LARGE_SHARE = 0.04;
const WRITE_SHARE = 0.22;
const CAS_SHARE = 0.04;
/** Of reads. */
const MANY_KEYS_SHARE = 0.5;
const MANY_KEYS = 40;
const FEW_KEYS = 3;
/** Of reads that find a key absent. */
const FILL_SHARE = 0.5;
/** Of writes. Each proves little, since it is never acknowledged. */
const NOREPLY_SHARE = 0.01;
/** Of `cas` turns: those that first store the same bytes again, and those that use a number twice. */
const REWRITE_SHARE = 0.2;
const REUSE_SHARE = 0.2;
const WRITE_KINDS: readonly WriteKind[] = [
  ...Array<WriteKind>(7).fill('set'),
  ...(['add', 'replace', 'delete'] as const),
];
const ANSWERED: readonly WriteOutcome[] = ['acknowledged', 'not stored', 'changed', 'noreply'];
/** Or quick failures would make up most of the count. */
const REST_MS = 20;

interface Shared {
  recorder: Recorder;
  counters: Counters;
  /** Past this many operations only faults are left to deal, and a light load will do. */
  quota: number;
  /** Not where others write to Redis, since a backend cannot tell that they stored the same bytes. */
  mayRewrite: boolean;
}

/** One application's requests, one after another. Each turn resolves to whether it was answered. */
export class Workload {
  /** An application writes a key again after a write goes wrong, and fills one that it found absent. */
  private owed?: string;

  constructor(
    private readonly client: Client,
    private readonly random: Random,
    private readonly shared: Shared,
  ) {}

  async run(stop: AbortSignal): Promise<void> {
    while (!stop.aborted) {
      const wasAnswered = (await this.client.connect()) && (await this.takeTurn());
      if (!wasAnswered || this.isLight) await sleep(REST_MS);
    }
  }

  private get isLight(): boolean {
    return this.shared.recorder.operations >= this.shared.quota;
  }

  private takeTurn(): Promise<boolean> {
    const { counters } = this.shared;
    if (counters.isRush) return counters.use(this.client, this.random);
    if (this.owed !== undefined) return this.write(this.owed);
    if (this.chance(COUNTER_SHARE)) return counters.use(this.client, this.random);
    const isLarge = this.chance(this.isLight ? LIGHT_LARGE_SHARE : LARGE_SHARE);
    const keys = isLarge ? LARGE_VALUE_KEYS : SMALL_VALUE_KEYS;
    const luck = this.random.fraction();
    if (luck < WRITE_SHARE) return this.write(this.pick(keys));
    if (luck < WRITE_SHARE + CAS_SHARE && !this.client.lacksCas)
      return this.compareAndSet(this.pick(keys));
    const many = isLarge || this.isLight ? FEW_KEYS : MANY_KEYS;
    return this.read(keys, this.chance(MANY_KEYS_SHARE) ? many : 1);
  }

  private async read(keys: readonly string[], draws: number): Promise<boolean> {
    const picked = new Set<string>();
    for (let draw = 0; draw < draws; draw++) picked.add(this.pick(keys));
    const asked = [...picked];
    const answers = await this.shared.recorder.get(this.client, asked);
    const absent = asked.filter((_, at) => answers[at].outcome === 'absent');
    if (this.chance(FILL_SHARE)) this.owed = absent.at(-1);
    return answers.every(({ outcome }) => outcome !== 'failed');
  }

  private async write(key: string): Promise<boolean> {
    const kind = WRITE_KINDS[this.random.below(WRITE_KINDS.length)];
    const isQuiet = this.chance(NOREPLY_SHARE);
    return this.note(key, await this.shared.recorder.write(this.client, kind, key, isQuiet));
  }

  private async compareAndSet(key: string): Promise<boolean> {
    const { client } = this;
    const { recorder, mayRewrite } = this.shared;
    const read = await recorder.gets(client, key);
    if (read.answer?.outcome !== 'found') return read.answer?.outcome === 'absent';
    const rewrites = mayRewrite && this.chance(REWRITE_SHARE);
    if (rewrites && !this.note(key, await recorder.rewrite(client, key, read))) return false;
    if (!this.note(key, await recorder.cas(client, key, read))) return false;
    return !this.chance(REUSE_SHARE) || this.note(key, await recorder.cas(client, key, read));
  }

  private note(key: string, outcome: WriteOutcome): boolean {
    this.owed = ANSWERED.includes(outcome) ? undefined : key;
    return this.owed === undefined;
  }

  /** On the hot keys operations race; on the cold ones a wrong value lasts long enough to be read. */
  private pick(keys: readonly string[]): string {
    const luck = this.random.fraction();
    return keys[Math.floor(keys.length * luck * luck * luck)];
  }

  private chance(share: number): boolean {
    return this.random.fraction() < share;
  }
}
