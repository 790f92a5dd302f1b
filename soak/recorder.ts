import type { Client, Fate } from './client.js';
import { CounterHistory } from './counter-history.js';
import { KeyHistory } from './key-history.js';
import { isLong, nameOf } from './keys.js';
import type {
  Answer,
  Read,
  ReadOutcome,
  Span,
  Write,
  WriteKind,
  WriteOutcome,
} from './operations.js';
import { Tally } from './tally.js';
import { isLarge, valueOf } from './values.js';

/** Hits are of the library's reads: the gateway does not say who served one. */
export type Feat =
  | `switch hits on ${'short' | 'long'} keys`
  | `${'large' | '1 MiB'} values read`
  | `acknowledged ${'incr' | 'cas'}`;

/** Runs operations, times and counts them, and hands each to its key's history to be checked. */
export class Recorder {
  readonly reads = new Tally<ReadOutcome>();
  readonly writes = new Tally<WriteOutcome>();
  readonly feats = new Tally<Feat>();
  private readonly histories: Map<string, KeyHistory>;
  private readonly losses: Span[] = [];
  private readonly origin = performance.now();

  constructor(keys: readonly string[]) {
    this.histories = new Map(keys.map((key) => [key, new KeyHistory(nameOf(key))]));
  }

  get operations(): number {
    return this.reads.total + this.writes.total;
  }

  now(): number {
    return performance.now() - this.origin;
  }

  async get(client: Client, keys: readonly string[]): Promise<Answer[]> {
    const start = this.now();
    const reads = keys.map((key) => this.historyOf(key).beginRead(client.name, start));
    const answers = await client.get(keys);
    const end = this.now();
    answers.forEach((answer, at) => this.endRead(keys[at], reads[at], answer, end));
    return answers;
  }

  async gets(client: Client, key: string): Promise<Read> {
    const read = this.historyOf(key).beginRead(client.name, this.now());
    this.endRead(key, read, await client.gets(key), this.now());
    return read;
  }

  write(client: Client, kind: WriteKind, key: string, isQuiet = false): Promise<WriteOutcome> {
    const write = this.historyOf(key).beginWrite(kind, client.name, this.now(), client.gateway);
    return this.send(key, write, (value) => client.write(kind, key, value, isQuiet));
  }

  /** Stores again the bytes that a read found. */
  rewrite(client: Client, key: string, read: Read): Promise<WriteOutcome> {
    const write = this.historyOf(key).beginRewrite(read, client.name, this.now(), client.gateway);
    return this.send(key, write, (value) => client.write('set', key, value, false));
  }

  async cas(client: Client, key: string, read: Read): Promise<WriteOutcome> {
    const write = this.historyOf(key).beginCas(read, client.name, this.now(), client.gateway);
    const number = read.answer?.cas as bigint;
    const outcome = await this.send(key, write, (value) => client.cas(key, value, number));
    if (outcome === 'acknowledged') this.feats.add('acknowledged cas');
    return outcome;
  }

  /** The key must be a new one. Resolves to undefined if it may not have been set. */
  async startCounter(client: Client, key: string): Promise<CounterHistory | undefined> {
    const start = this.now();
    const { outcome } = await client.write('set', key, '0', false);
    this.writes.add(outcome);
    return outcome === 'acknowledged' ? new CounterHistory(key, start, this.losses) : undefined;
  }

  async increment(client: Client, counter: CounterHistory): Promise<WriteOutcome> {
    const call = counter.beginIncrement(client.name, this.now());
    const { outcome, sum } = await client.incr(counter.key, call.step);
    this.writes.add(outcome);
    if (outcome === 'acknowledged') this.feats.add('acknowledged incr');
    counter.endIncrement(call, outcome, sum, this.now());
    return outcome;
  }

  async readCounter(client: Client, counter: CounterHistory): Promise<void> {
    const start = this.now();
    const [answer] = await client.get([counter.key]);
    this.countRead(counter.key, answer);
    counter.checkRead(client.name, { start, end: this.now() }, answer);
  }

  /** `kill` must resolve only once the process that held the data is gone. */
  async loseData(kill: () => Promise<void>): Promise<void> {
    const span = { start: this.now(), end: Infinity };
    this.losses.push(span);
    const losses = [...this.histories.values()].map((history) =>
      history.beginWrite('loss', 'the store', span.start),
    );
    await kill();
    span.end = this.now();
    for (const loss of losses) loss.overAt = loss.end = span.end;
  }

  private async send(
    key: string,
    write: Write,
    deliver: (value: string) => Promise<Fate>,
  ): Promise<WriteOutcome> {
    const history = this.historyOf(key);
    const value = write.kind === 'delete' ? '' : valueOf(write.key, write.serial);
    write.isLarge = isLarge(value);
    const fate = await deliver(value);
    this.writes.add(fate.outcome);
    history.endWrite(write, fate.outcome, this.now());
    if ('givenUp' in fate) void fate.givenUp.then(() => history.senderGaveUp(write, this.now()));
    return fate.outcome;
  }

  private endRead(key: string, read: Read, answer: Answer, end: number): void {
    this.countRead(key, answer);
    this.historyOf(key).endRead(read, answer, end);
  }

  private countRead(key: string, { outcome, isHit, value = '' }: Answer): void {
    this.reads.add(outcome);
    if (isHit)
      this.feats.add(isLong(key) ? 'switch hits on long keys' : 'switch hits on short keys');
    if (isLarge(value)) this.feats.add('large values read');
    if (value.length === 2 ** 20) this.feats.add('1 MiB values read');
  }

  private historyOf(key: string): KeyHistory {
    return this.histories.get(key) as KeyHistory;
  }
}
