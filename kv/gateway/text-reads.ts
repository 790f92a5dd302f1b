import type { Done } from '../../common/done.js';
import type { Answer } from '../client/answer.js';
import { CacheError } from '../client/errors.js';
import type { Edit } from '../wire/edit.js';
import { type Job, load, type Output, READS, replying } from './job.js';
import { expiryOf, type Service } from './service.js';
import { BAD_FORMAT, BAD_TIME, errorLine, isKey, parseTime, UNKNOWN } from './words.js';

/** `get`, `gets`, `gat` and `gats`. */

const END = 'END\r\n';

function valueLines(key: string, { item, cas }: Answer): string {
  if (!item) return '';
  const { flags, value } = item;
  return `VALUE ${key} ${flags} ${value.length}${cas ? ` ${cas}` : ''}\r\n${value.toString('latin1')}\r\n`;
}

/** Asks for a command's keys a batch at a time, and says their values in order. */
class ManyKeys {
  private readonly answers: (Answer | Error | undefined)[] = [];
  private readonly failures: Error[] = [];
  private readonly keys: readonly string[];
  private said = 0;
  private batchSize: number;

  constructor(
    private readonly retrieval: Retrieval,
    private readonly output: Output,
  ) {
    this.keys = retrieval.keys;
    this.batchSize = output.maxReads;
  }

  askBatch(): void {
    const { keys, answers } = this;
    const [first, end] = [answers.length, Math.min(keys.length, answers.length + this.batchSize)];
    this.batchSize = Math.min(READS.most, 4 * this.batchSize);
    while (answers.length < end) answers.push(undefined);
    for (let at = first; at < end; at++)
      this.retrieval.ask(keys[at], (answer) => this.take(at, answer));
  }

  private take(at: number, answer: Answer | Error): void {
    const { keys, answers, output } = this;
    answers[at] = answer;
    if (at !== this.said) return;
    for (let next; this.said < answers.length && (next = answers[this.said]); this.said++) {
      answers[this.said] = undefined;
      if (next instanceof Error) this.failures.push(next);
      else if (!next.large) output.say(valueLines(keys[this.said], next));
      else {
        this.batchSize = READS.least;
        return load(next, output, (loaded) => this.take(this.said, loaded));
      }
    }
    if (this.said === keys.length) output.end(this.lastLine());
    else if (this.said === answers.length)
      output.room(0, (gone) => (gone ? output.end('') : this.askBatch()));
  }

  /**
   * The protocol has no error for one key of several, so a key that its backend refuses is left out.
   * One that got no answer may well be there, so then the reply must not end as if it were whole.
   */
  private lastLine(): string {
    const { failures, keys } = this;
    const silence = failures.find(
      (error) => error instanceof CacheError && error.code === 'timeout',
    );
    if (silence) return errorLine(silence);
    return failures.length === keys.length ? errorLine(failures[0]) : END;
  }
}

/** With an edit, it touches the keys too. */
class Retrieval implements Job {
  readonly reads: number;
  readonly writes: boolean;

  constructor(
    readonly keys: readonly string[],
    private readonly service: Service,
    private readonly wantsCas: boolean,
    private readonly edit?: Edit,
  ) {
    this.reads = keys.length;
    this.writes = edit !== undefined;
  }

  run(output: Output): void {
    if (this.reads > 1) return new ManyKeys(this, output).askBatch();
    const [key] = this.keys;
    const take: Done<Answer> = (answer) => {
      if (answer instanceof Error) output.end(errorLine(answer));
      else if (answer.large) load(answer, output, take);
      else output.end(valueLines(key, answer) + END);
    };
    this.ask(key, take);
  }

  ask(key: string, done: Done<Answer>): void {
    if (this.edit) this.service.edit(key, this.edit, this.wantsCas, done);
    else this.service.read(key, this.wantsCas, done);
  }
}

export function get(keys: readonly string[], service: Service, wantsCas: boolean): Job {
  if (keys.length === 0) return replying(UNKNOWN);
  return keys.every(isKey) ? new Retrieval(keys, service, wantsCas) : replying(BAD_FORMAT);
}

export function getAndTouch(words: readonly string[], service: Service, wantsCas: boolean): Job {
  const time = parseTime(words[0]);
  if (words.length === 0) return replying(UNKNOWN);
  if (time === undefined) return replying(BAD_TIME);
  const edit = { verb: 'touch', expiresAt: expiryOf(time), wantsValue: true } as const;
  const keys = words.slice(1);
  if (keys.length === 0) return replying(END);
  return keys.every(isKey) ? new Retrieval(keys, service, wantsCas, edit) : replying(BAD_FORMAT);
}
