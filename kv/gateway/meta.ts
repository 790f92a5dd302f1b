import type { Done } from '../../common/done.js';
import { Status } from '../../p4/wire.js';
import { CAS_LIMIT, type Edit, type Verb } from '../wire/edit.js';
import { Recache } from '../wire/item.js';
import type { Answer } from '../client/answer.js';
import { asking, type Job, replying } from './job.js';
import { type MetaRequest, parseMeta } from './meta-request.js';
import { now, type Service } from './service.js';
import { type Data, errorLine, NOT_A_NUMBER } from './words.js';

/** memcached's meta commands. */

const CODES: Partial<Record<number, string>> = {
  [Status.Ok]: 'HD',
  [Status.NotFound]: 'NF',
  [Status.NotStored]: 'NS',
  [Status.Changed]: 'EX',
};
const SET_MODES = new Map<string, Verb>([
  ['S', 'set'],
  ['E', 'add'],
  ['R', 'replace'],
  ['A', 'append'],
  ['P', 'prepend'],
]);

function secondsLeft(expiresAt: number): number {
  return expiresAt === 0 ? -1 : Math.max(0, expiresAt - now());
}

/** The flags that the request asks for and that `letters` allows, in its order. */
function returnedFlags(
  request: MetaRequest,
  letters: string,
  { item, cas, notes }: Answer,
  size = item?.value.length,
): string {
  const { key, expiresAt = 0, createUntil = 0 } = request;
  // memcached acts on each flag in turn, so a `t` before a `T` shows the expiry as it was.
  let expiry = notes?.earlierExpiry ?? item?.expiresAt ?? 0;
  let text = '';
  for (const token of request.tokens) {
    const [letter] = token;
    if (letter === 'T') expiry = expiresAt;
    if (letter === 'N' && notes?.wasCreated) expiry = createUntil;
    if (letter === 'O') text += ` ${token}`;
    if (letter === 'k')
      text += request.has('b')
        ? ` k${Buffer.from(key, 'latin1').toString('base64')} b`
        : ` k${key}`;
    if (!letters.includes(letter)) continue;
    // The switch answers reads unseen, so `h` and `l` cannot be known.
    const facts = {
      c: cas,
      t: secondsLeft(expiry),
      f: item?.flags,
      s: size,
      h: 1,
      l: 0,
    };
    text += ` ${letter}${facts[letter as keyof typeof facts] ?? 0}`;
  }
  return text;
}

function found(request: MetaRequest, flags: string, value?: string): string {
  return request.has('v') && value !== undefined
    ? `VA ${value.length}${flags}\r\n${value}\r\n`
    : `HD${flags}\r\n`;
}

/** An item that is made gets whichever of `N` and `T` comes last. */
function creationExpiry({ tokens, createUntil, expiresAt }: MetaRequest): number | undefined {
  const last = tokens.findLast(([letter]) => letter === 'N' || letter === 'T');
  return createUntil !== undefined && last?.[0] === 'T' ? expiresAt : createUntil;
}

type Ask = (done: Done<Answer>) => void;

function job(
  { reads = 0, writes = true, bytes = 0 },
  ask: Ask,
  reply: (answer: Answer) => string,
): Job {
  return { reads, writes, bytes, run: asking(ask, reply, errorLine) };
}

function get(request: MetaRequest, service: Service): Job {
  const { key, expiresAt, refreshBefore } = request;
  const createUntil = creationExpiry(request);
  const edit: Edit = { verb: 'claim', expiresAt, createUntil, refreshBefore, wantsValue: true };
  const writes = ['T', 'N', 'R'].some((letter) => request.has(letter));
  const wantsCas = request.has('c') || request.has('C');
  const ask: Ask = (done) => service.claim(key, edit, wantsCas, done);
  return job({ reads: 1, writes }, ask, (answer) => {
    const { item, notes } = answer;
    if (!item) return request.has('q') ? '' : `EN${returnedFlags(request, '', answer)}\r\n`;
    const claimed = item.recache & Recache.Claimed && !notes?.hasWon ? ' Z' : '';
    const recache = `${claimed}${item.recache & Recache.Stale ? ' X' : ''}${notes?.hasWon ? ' W' : ''}`;
    const flags = returnedFlags(request, 'ctfshl', answer) + recache;
    const isKnown = request.cas === answer.cas;
    return found(request, flags, isKnown ? undefined : item.value.toString('latin1'));
  });
}

function outcomeLine(request: MetaRequest, letters: string, answer: Answer, size?: number): string {
  if (answer.status === Status.Ok && request.has('q')) return '';
  return `${CODES[answer.status] ?? 'NS'}${returnedFlags(request, letters, answer, size)}\r\n`;
}

export function metaSet(words: readonly string[], data: Data, service: Service): Job {
  const request = parseMeta('ms', words);
  if (typeof request === 'string') return replying(request);
  const { key, mode = 'S', flags, expiresAt } = request;
  const verb = SET_MODES.get(mode);
  if (!verb) return replying('CLIENT_ERROR invalid mode for ms M token\r\n');
  // Only a plain store takes 0 for a number that must match.
  const cas = verb === 'set' || verb === 'replace' ? request.cas : request.cas || undefined;
  // Our numbers have no order, so any that we could have given counts as an older one.
  const orStale = request.has('I') && !!cas && cas < CAS_LIMIT;
  const edit: Edit = { verb, flags, expiresAt, cas, orStale };
  if (verb === 'append' || verb === 'prepend') {
    // Only the joined value can tell its size.
    edit.wantsValue = request.has('s');
    [edit.orCreate, edit.createUntil] = [request.has('N'), request.createUntil];
  }
  const sent = typeof data === 'number' ? data : data.length;
  const reply = (answer: Answer): string =>
    outcomeLine(request, 'cs', answer, Math.max(sent, answer.item?.value.length ?? 0));
  if (typeof data === 'number')
    return job({}, (done) => service.refuse(key, edit, data, done), reply);
  const ask: Ask = (done) => service.edit(key, { ...edit, data }, request.has('c'), done);
  return job({ bytes: data.length }, ask, reply);
}

function remove(request: MetaRequest, service: Service): Job {
  const { key, cas, flags, expiresAt } = request;
  const orStale = request.has('I');
  let edit: Edit = orStale ? { verb: 'outdate', cas, expiresAt } : { verb: 'delete', cas };
  if (request.has('x')) edit = { verb: 'empty', cas, flags, expiresAt, orStale };
  const ask: Ask = (done) => service.edit(key, edit, false, done);
  return job({}, ask, (answer) => outcomeLine(request, '', answer));
}

function arithmetic(request: MetaRequest, service: Service): Job {
  const { key, mode = 'I', delta, initial, expiresAt } = request;
  if (!'I+D-'.includes(mode)) return replying('CLIENT_ERROR invalid mode for ma M token\r\n');
  const edit: Edit = {
    verb: 'I+'.includes(mode) ? 'increment' : 'decrement',
    ...{ delta, initial, expiresAt, wantsValue: true },
    cas: request.cas || undefined,
    createUntil: creationExpiry(request),
  };
  const ask: Ask = (done) => service.edit(key, edit, request.has('c'), done);
  return job({}, ask, (answer) => {
    if (answer.status === Status.NotANumber) return NOT_A_NUMBER;
    if (!answer.item) return outcomeLine(request, '', answer);
    if (request.has('q')) return '';
    return found(
      request,
      returnedFlags(request, 'ct', answer),
      String(answer.item.value).trimEnd(),
    );
  });
}

function debug(request: MetaRequest, service: Service): Job {
  const ask: Ask = (done) => service.read(request.key, true, done);
  return job({ reads: 1, writes: false }, ask, ({ item, cas }) => {
    if (!item) return 'EN\r\n';
    const key = Buffer.from(request.key, 'latin1').toString(request.has('b') ? 'base64' : 'latin1');
    return `ME ${key} exp=${secondsLeft(item.expiresAt)} cas=${cas} size=${item.value.length}\r\n`;
  });
}

type Command = (words: string[], service: Service) => Job;

function parsing(name: string, command: (request: MetaRequest, service: Service) => Job): Command {
  return (words, service) => {
    const request = parseMeta(name, words);
    return typeof request === 'string' ? replying(request) : command(request, service);
  };
}

export const META_COMMANDS: Record<string, Command> = {
  mg: parsing('mg', get),
  md: parsing('md', remove),
  ma: parsing('ma', arithmetic),
  me: parsing('me', debug),
  mn: () => replying('MN\r\n'),
};
