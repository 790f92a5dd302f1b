import { CacheError } from '../client/errors.js';
import type { Answer } from '../client/remote-backend.js';
import { type Job, type Output, READS, replying } from './job.js';
import { expiryOf, loaded, type Service } from './service.js';
import { BAD_FORMAT, BAD_TIME, errorLine, isKey, parseTime, UNKNOWN } from './words.js';

/** `get`, `gets`, `gat` and `gats`. */

const END = 'END\r\n';

type Ask = (key: string) => Promise<Answer>;

function valueLines(key: string, { item, cas }: Answer): string {
  if (!item) return '';
  const { flags, value } = item;
  return `VALUE ${key} ${flags} ${value.length}${cas ? ` ${cas}` : ''}\r\n${value.toString('latin1')}\r\n`;
}

async function answerOne(key: string, ask: Ask, output: Output): Promise<string> {
  try {
    const answer = await ask(key);
    return valueLines(key, answer.large ? await loaded(answer, output) : answer) + END;
  } catch (error) {
    return errorLine(error);
  }
}

/**
 * The protocol has no error for one key of several, so a key that its backend refuses is left out.
 * One that got no answer may well be there, so then the reply must not end as if it were whole.
 */
async function answerMany(keys: readonly string[], ask: Ask, output: Output): Promise<string> {
  const failures: unknown[] = [];
  for (let [first, size] = [0, output.maxReads]; first < keys.length;) {
    if (first > 0) await output.room(0);
    const batch = keys.slice(first, (first += size));
    size = Math.min(READS.most, 4 * size);
    for (const [at, outcome] of (await Promise.allSettled(batch.map(ask))).entries()) {
      try {
        if (outcome.status === 'rejected') throw outcome.reason;
        const answer = outcome.value;
        if (answer.large) size = READS.least;
        output.say(valueLines(batch[at], answer.large ? await loaded(answer, output) : answer));
      } catch (error) {
        failures.push(error);
      }
    }
  }
  const silence = failures.find((error) => error instanceof CacheError && error.code === 'timeout');
  if (silence) return errorLine(silence);
  return failures.length === keys.length ? errorLine(failures[0]) : END;
}

function retrieval(keys: readonly string[], ask: Ask, writes: boolean): Job {
  if (keys.length === 0) return replying(END);
  if (!keys.every(isKey)) return replying(BAD_FORMAT);
  const run = (output: Output): Promise<string> =>
    keys.length === 1 ? answerOne(keys[0], ask, output) : answerMany(keys, ask, output);
  return { reads: keys.length, writes, run };
}

export function get(keys: readonly string[], service: Service, wantsCas: boolean): Job {
  if (keys.length === 0) return replying(UNKNOWN);
  return retrieval(keys, (key) => service.read(key, wantsCas), false);
}

export function getAndTouch(words: readonly string[], service: Service, wantsCas: boolean): Job {
  const time = parseTime(words[0]);
  if (words.length === 0) return replying(UNKNOWN);
  if (time === undefined) return replying(BAD_TIME);
  const edit = { verb: 'touch', expiresAt: expiryOf(time), wantsValue: true } as const;
  return retrieval(words.slice(1), (key) => service.edit(key, edit, wantsCas), true);
}
