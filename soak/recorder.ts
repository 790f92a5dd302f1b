import type { Client } from './client.js';
import { KeyHistory } from './key-history.js';
import type { Answer, ReadOutcome, WriteKind, WriteOutcome } from './operations.js';
import { Tally } from './tally.js';
import { valueOf } from './values.js';

/** Runs operations, times and counts them, and hands each to its key's history to be checked. */
export class Recorder {
  readonly reads = new Tally<ReadOutcome>();
  readonly writes = new Tally<WriteOutcome>();
  /** Of the library's reads: the gateway does not say who served one. */
  hits = 0;
  private readonly histories: Map<string, KeyHistory>;
  private readonly origin = performance.now();

  constructor(keys: readonly string[]) {
    this.histories = new Map(keys.map((key) => [key, new KeyHistory(key)]));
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
    answers.forEach((answer, at) => {
      this.reads.add(answer.outcome);
      if (answer.isHit) this.hits++;
      this.historyOf(keys[at]).endRead(reads[at], answer, end);
    });
    return answers;
  }

  async write(
    client: Client,
    kind: WriteKind,
    key: string,
    isQuiet = false,
  ): Promise<WriteOutcome> {
    const history = this.historyOf(key);
    const write = history.beginWrite(kind, client.name, this.now(), client.gateway);
    const fate = await client.write(kind, key, valueOf(key, write.serial), isQuiet);
    this.writes.add(fate.outcome);
    history.endWrite(write, fate.outcome, this.now());
    if ('caughtUp' in fate)
      void fate.caughtUp.then(() => history.gatewayCaughtUp(write, fate.outcome, this.now()));
    return fate.outcome;
  }

  /** `kill` must resolve only once the process that held the data is gone. */
  async loseData(kill: () => Promise<void>): Promise<void> {
    const losses = [...this.histories.values()].map((history) =>
      history.beginWrite('loss', 'the store', this.now()),
    );
    await kill();
    for (const loss of losses) loss.overAt = loss.end = this.now();
  }

  private historyOf(key: string): KeyHistory {
    return this.histories.get(key) as KeyHistory;
  }
}
