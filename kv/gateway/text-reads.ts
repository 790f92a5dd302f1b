import { CacheError } from '../client/errors.js';
import type { Signal } from '../client/exchange.js';
import { gather } from '../client/gather.js';
import type { Answer } from '../client/remote-backend.js';
import { type Job, replying, type Turn } from './job.js';
import { expiryOf, loaded, type Service } from './service.js';
import { BAD_FORMAT, BAD_TIME, errorLine, isKey, parseTime, UNKNOWN } from './words.js';

/** `get`, `gets`, `gat` and `gats`. */

const END = 'END\r\n';
/** Keys whose values are held at one time. */
const BATCH = 1024;
const PATIENCE_MS = 500;

type Ask = (key: string, signal: Signal) => Promise<Answer>;

function valueLines(key: string, { item, cas }: Answer): string {
  if (!item) return '';
  const { flags, value } = item;
  return `VALUE ${key} ${flags} ${value.length}${cas ? ` ${cas}` : ''}\r\n${value.toString('latin1')}\r\n`;
}

async function answerOne(key: string, ask: Ask, turn: Turn): Promise<string> {
  try {
    const answer = await ask(key, turn.signal);
    return valueLines(key, answer.download ? await loaded(answer, turn) : answer) + END;
  } catch (error) {
    return errorLine(error);
  }
}

/** The protocol has no error for one key of several, so a key that fails is left out. */
async function answerMany(keys: readonly string[], ask: Ask, turn: Turn): Promise<string> {
  let [failures, failure]: [number, unknown] = [0, undefined];
  for (let first = 0; first < keys.length; first += BATCH) {
    if (first > 0) await turn.room();
    const batch = keys.slice(first, first + BATCH);
    const answers = await gather(batch, ask, { signal: turn.signal, patienceMs: PATIENCE_MS });
    for (const [at, answer] of answers.entries()) {
      try {
        if (answer instanceof CacheError) throw answer;
        turn.say(valueLines(batch[at], answer.download ? await loaded(answer, turn) : answer));
      } catch (error) {
        [failures, failure] = [failures + 1, error];
      }
    }
  }
  return failures === keys.length ? errorLine(failure) : END;
}

function retrieval(keys: readonly string[], ask: Ask, writes: boolean): Job {
  if (keys.length === 0) return replying(END);
  if (!keys.every(isKey)) return replying(BAD_FORMAT);
  const run = (turn: Turn): Promise<string> =>
    keys.length === 1 ? answerOne(keys[0], ask, turn) : answerMany(keys, ask, turn);
  return { keys, writes, run };
}

export function get(keys: readonly string[], service: Service, wantsCas: boolean): Job {
  if (keys.length === 0) return replying(UNKNOWN);
  return retrieval(keys, (key, signal) => service.read(key, wantsCas, signal), false);
}

export function getAndTouch(words: readonly string[], service: Service, wantsCas: boolean): Job {
  const time = parseTime(words[0]);
  if (words.length === 0) return replying(UNKNOWN);
  if (time === undefined) return replying(BAD_TIME);
  const edit = { verb: 'touch', expiresAt: expiryOf(time), wantsValue: true } as const;
  return retrieval(
    words.slice(1),
    (key, signal) => service.edit(key, edit, wantsCas, signal),
    true,
  );
}
