import { range } from '../../../common/arrays.js';
import { Allowances } from './allowances.js';
import type { Client, Fate } from './client.js';
import { CounterHistory } from './counter-history.js';
import { KeyHistory } from './key-history.js';
import { backendOf, BACKENDS, isLong, nameOf } from './keys.js';
import type { Answer, Read, ReadOutcome, Write, WriteKind, WriteOutcome } from './operations.js';
import { Tally } from './tally.js';
import { isLarge, valueOf } from './values.js';

/** Hits are of the library's reads: the gateway does not say who served one. */
export type Feat =
  | `switch hits on ${'short' | 'long' | 'absent'} keys`
  | `${'large' | '1 MiB'} values read`
  | `acknowledged ${'incr' | 'cas'}`
  | 'refusals in floods';

/** Runs operations, times and counts them, and hands each to its key's history to be checked. */
export class Recorder {
  readonly reads = new Tally<ReadOutcome>();
  readonly writes = new Tally<WriteOutcome>();
  readonly feats = new Tally<Feat>();
  private readonly histories: Map<string, KeyHistory>;
  /** By backend. */
  private readonly allowances: Allowances[];
  private readonly acknowledgements = new Tally();
  private readonly origin = performance.now();

  constructor(keys: readonly string[], lagMs?: number) {
    this.allowances = range(BACKENDS).map(() => new Allowances(lagMs));
    this.histories = new Map(
      keys.map((key) => [key, new KeyHistory(nameOf(key), this.allowances[backendOf(key)])]),
    );
  }

  get operations(): number {
    return this.reads.total + this.writes.total;
  }

  acknowledgedBy(backend: number, deployment = 0): number {
    return this.acknowledgements.of(`${deployment}/${backend}`);
  }

  now(): number {
    return performance.now() - this.origin;
  }

  async get(client: Client, keys: readonly string[]): Promise<Answer[]> {
    const start = this.now();
    const reads = keys.map((key) => this.historyOf(key).beginRead(client, start));
    const answers = await client.get(keys);
    const end = this.now();
    answers.forEach((answer, at) => this.endRead(keys[at], reads[at], answer, end));
    return answers;
  }

  async gets(client: Client, key: string): Promise<Read> {
    const read = this.historyOf(key).beginRead(client, this.now());
    this.endRead(key, read, await client.gets(key), this.now());
    return read;
  }

  write(client: Client, kind: WriteKind, key: string, isQuiet = false): Promise<WriteOutcome> {
    const write = this.historyOf(key).beginWrite(kind, client, this.now());
    return this.send(client, key, write, (value) => client.write(kind, key, value, isQuiet));
  }

  /** Stores again the bytes that a read found. */
  rewrite(client: Client, key: string, read: Read): Promise<WriteOutcome> {
    const write = this.historyOf(key).beginRewrite(read, client, this.now());
    return this.send(client, key, write, (value) => client.write('set', key, value, false));
  }

  async cas(client: Client, key: string, read: Read): Promise<WriteOutcome> {
    const write = this.historyOf(key).beginCas(read, client, this.now());
    const number = read.answer?.cas as bigint;
    const outcome = await this.send(client, key, write, (value) => client.cas(key, value, number));
    if (outcome === 'acknowledged') this.feats.add('acknowledged cas');
    return outcome;
  }

  /** The key must be a new one. Resolves to undefined if it may not have been set. */
  async startCounter(client: Client, key: string): Promise<CounterHistory | undefined> {
    const start = this.now();
    const { outcome } = await client.write('set', key, '0', false);
    this.countWrite(client, key, outcome);
    if (outcome !== 'acknowledged') return undefined;
    return new CounterHistory(key, { start, end: this.now() }, this.allowances[backendOf(key)]);
  }

  async increment(client: Client, counter: CounterHistory): Promise<WriteOutcome> {
    const call = counter.beginIncrement(client, this.now());
    const { outcome, sum } = await client.incr(counter.key, call.step);
    this.countWrite(client, counter.key, outcome);
    if (outcome === 'acknowledged') this.feats.add('acknowledged incr');
    counter.endIncrement(call, outcome, sum, this.now());
    return outcome;
  }

  async readCounter(client: Client, counter: CounterHistory): Promise<void> {
    const start = this.now();
    const [answer] = await client.get([counter.key]);
    this.countRead(counter.key, answer);
    counter.checkRead(client, { start, end: this.now() }, answer);
  }

  /**
   * `kill` must resolve only once the process that held the data is gone. Resolves to a way to say
   * that the switch must have dropped its copies by now.
   */
  async loseData(backend: number, kill: () => Promise<void>): Promise<() => void> {
    const span = { start: this.now(), end: Infinity };
    this.allowances[backend].losses.push(span);
    const owned = [...this.histories].filter(([key]) => backendOf(key) === backend);
    const losses = owned.map(([, history]) =>
      history.beginWrite('loss', { name: 'the store' }, span.start),
    );
    await kill();
    span.end = this.now();
    for (const loss of losses) loss.overAt = loss.end = span.end;
    return () => owned.forEach(([, history], at) => history.forget(losses[at], this.now()));
  }

  /** The backend's store may undo any write that overlaps `change`. */
  async failOver(backend: number, change: () => Promise<void>): Promise<void> {
    const span = { start: this.now(), end: Infinity };
    this.allowances[backend].failovers.push(span);
    await change();
    span.end = this.now();
  }

  private async send(
    client: Client,
    key: string,
    write: Write,
    deliver: (value: string) => Promise<Fate>,
  ): Promise<WriteOutcome> {
    const history = this.historyOf(key);
    const value = write.kind === 'delete' ? '' : valueOf(write.key, write.serial);
    const fate = await deliver(value);
    this.countWrite(client, key, fate.outcome);
    history.endWrite(write, fate.outcome, this.now());
    if ('givenUp' in fate) void fate.givenUp.then(() => history.senderGaveUp(write, this.now()));
    return fate.outcome;
  }

  private endRead(key: string, read: Read, answer: Answer, end: number): void {
    this.countRead(key, answer);
    this.historyOf(key).endRead(read, answer, end);
  }

  private countWrite({ deployment = 0 }: Client, key: string, outcome: WriteOutcome): void {
    this.writes.add(outcome);
    if (outcome === 'acknowledged') this.acknowledgements.add(`${deployment}/${backendOf(key)}`);
  }

  private countRead(key: string, { outcome, isHit, value = '' }: Answer): void {
    this.reads.add(outcome);
    if (isHit)
      this.feats.add(isLong(key) ? 'switch hits on long keys' : 'switch hits on short keys');
    if (isHit && outcome === 'absent') this.feats.add('switch hits on absent keys');
    if (isLarge(value)) this.feats.add('large values read');
    if (value.length === 2 ** 20) this.feats.add('1 MiB values read');
  }

  private historyOf(key: string): KeyHistory {
    return this.histories.get(key) as KeyHistory;
  }
}
