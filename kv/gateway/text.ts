import { Status } from '../../p4/wire.js';
import { parseCounter } from '../wire/apply-edit.js';
import type { Edit } from '../wire/edit.js';
import type { Answer } from '../client/answer.js';
import { HangUp, type Input } from './input.js';
import { asking, type Job, type Protocol, replying } from './job.js';
import { META_COMMANDS, metaSet } from './meta.js';
import { expiryOf, type Service } from './service.js';
import { VERSION } from './statistics.js';
import { get, getAndTouch } from './text-reads.js';
import {
  BAD_FORMAT,
  BAD_TIME,
  type Data,
  errorLine,
  isKey,
  NOT_A_NUMBER,
  parseFlags,
  parseTime,
  takeData,
  UNKNOWN,
  wordsIn,
} from './words.js';

/** memcached's text protocol. The meta commands share its lines. */

type Command = (words: string[], service: Service) => Job;

const OK = 'OK\r\n';
const STORAGE = ['set', 'add', 'replace', 'append', 'prepend', 'cas'] as const;
const REFUSALS: Partial<Record<number, string>> = {
  [Status.NotFound]: 'NOT_FOUND\r\n',
  [Status.NotStored]: 'NOT_STORED\r\n',
  [Status.Changed]: 'EXISTS\r\n',
  [Status.NotANumber]: NOT_A_NUMBER,
};

function editing(
  service: Service,
  key: string,
  edit: Edit,
  success: (answer: Answer) => string,
): Job {
  if (!isKey(key)) return replying(BAD_FORMAT);
  return {
    writes: true,
    bytes: edit.data?.length,
    run: asking(
      (done) => service.edit(key, edit, false, done),
      (answer) => REFUSALS[answer.status] ?? `${success(answer)}\r\n`,
      errorLine,
    ),
  };
}

function storage(
  name: (typeof STORAGE)[number],
  words: string[],
  data: Data,
  service: Service,
): Job {
  const [key] = words;
  const [flags, time] = [parseFlags(words[1]), parseTime(words[2])];
  const cas = name === 'cas' ? parseCounter(words[4]) : undefined;
  if (flags === undefined || time === undefined || (name === 'cas' && cas === undefined))
    return replying(BAD_FORMAT);
  const edit: Edit = {
    verb: name === 'cas' ? 'set' : name,
    flags,
    expiresAt: expiryOf(time),
    cas,
    data: typeof data === 'number' ? undefined : data,
  };
  if (typeof data !== 'number') return editing(service, key, edit, () => 'STORED');
  if (!isKey(key)) return replying(BAD_FORMAT);
  return {
    writes: true,
    run: (output) => service.refuse(key, edit, data, (error) => output.end(errorLine(error))),
  };
}

function unlessQuiet(words: readonly string[], job: Job): Job {
  return words.at(-1) === 'noreply' ? { ...job, isQuiet: true } : job;
}

/** A command of `least` to `most` words, the last of which may be `noreply`. */
function taking(least: number, most: number, command: Command): Command {
  return (words, service) =>
    words.length < least || words.length > most
      ? replying(UNKNOWN)
      : unlessQuiet(words, command(words, service));
}

function counting(verb: 'increment' | 'decrement'): Command {
  return taking(2, 3, ([key, step], service) => {
    const delta = parseCounter(step);
    if (delta === undefined && isKey(key))
      return replying('CLIENT_ERROR invalid numeric delta argument\r\n');
    const edit = { verb, delta, wantsValue: true };
    return editing(service, key, edit, ({ item }) => String(item?.value).trimEnd());
  });
}

const touch: Command = ([key, word], service) => {
  const time = parseTime(word);
  if (time === undefined) return replying(isKey(key) ? BAD_TIME : BAD_FORMAT);
  return editing(service, key, { verb: 'touch', expiresAt: expiryOf(time) }, () => 'TOUCHED');
};

const remove: Command = (words, service) => {
  if (words.length < 1 || words.length > 3) return replying(UNKNOWN);
  const [key, ...rest] = words;
  // Old clients send a hold time of 0.
  const job = ['', '0', 'noreply', '0 noreply'].includes(rest.join(' '))
    ? editing(service, key, { verb: 'delete' }, () => 'DELETED')
    : replying('CLIENT_ERROR bad command line format.  Usage: delete <key> [noreply]\r\n');
  return unlessQuiet(rest, job);
};

const flush: Command = (words, service) => {
  if (!service.mayFlush) return replying('CLIENT_ERROR flush_all not allowed\r\n');
  const delay = ['', 'noreply'].includes(words.join(' ')) ? 0 : parseTime(words[0]);
  if (delay === undefined) return replying(BAD_TIME);
  return {
    writes: true,
    run: asking(
      (done) => service.flush(delay, done),
      () => OK,
      errorLine,
    ),
  };
};

const stats: Command = (words, { statistics }) => ({
  isAlone: true,
  run(output) {
    const report = statistics.report(words);
    if (typeof report === 'string') {
      output.end(`${report}\r\n`);
      return;
    }
    output.end(`${report.map(([name, value]) => `STAT ${name} ${value}\r\n`).join('')}END\r\n`);
  },
});

const COMMANDS = new Map<string, Command>([
  ['get', (keys, service) => get(keys, service, false)],
  ['gets', (keys, service) => get(keys, service, true)],
  ['gat', (words, service) => getAndTouch(words, service, false)],
  ['gats', (words, service) => getAndTouch(words, service, true)],
  ['delete', remove],
  ['incr', counting('increment')],
  ['decr', counting('decrement')],
  ['touch', taking(2, 3, touch)],
  ['flush_all', taking(0, 2, flush)],
  ['stats', stats],
  // The gateway keeps no log for this to change.
  [
    'verbosity',
    taking(1, 2, ([level]) => replying(parseFlags(level) === undefined ? BAD_FORMAT : OK)),
  ],
  ['version', () => replying(`VERSION ${VERSION}\r\n`)],
  ...Object.entries(META_COMMANDS),
]);

function isStorage(name: string): name is (typeof STORAGE)[number] {
  return (STORAGE as readonly string[]).includes(name);
}

function takeWithData(
  name: string,
  words: string[],
  line: string,
  input: Input,
  service: Service,
): Job | undefined {
  if (!isStorage(name)) {
    const data = takeData(input, line, words[1]);
    return data === undefined ? undefined : metaSet(words, data, service);
  }
  // A key with a space in it would shift the length to another place.
  const count = name === 'cas' ? 5 : 4;
  if (words.length !== count + Number(words[count] === 'noreply')) throw new HangUp(UNKNOWN);
  const data = takeData(input, line, words[3]);
  return data === undefined ? undefined : unlessQuiet(words, storage(name, words, data, service));
}

function unknown(name: string, words: readonly string[]): Job {
  // A web page can aim a request at a port on loopback, and its body must not become commands.
  if (name === 'quit' || words.at(-1)?.startsWith('HTTP/')) throw new HangUp();
  const [meant] = name.toLowerCase().split(/\s/);
  if (meant === 'ms' || isStorage(meant)) throw new HangUp(UNKNOWN);
  return unlessQuiet(words, replying(UNKNOWN));
}

export function textProtocol(service: Service): Protocol {
  return (input) => {
    const line = input.peekLine();
    if (line === undefined) return undefined;
    const words = wordsIn(line);
    const name = words.shift() ?? '';
    const command = COMMANDS.get(name);
    if (!command && (name === 'ms' || isStorage(name)))
      return takeWithData(name, words, line, input, service);
    input.drop(line.length);
    return command ? command(words, service) : unknown(name, words);
  };
}
