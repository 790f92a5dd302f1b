import { Detail, WRITE } from '../record-batch.js';
import { REMOVE } from '../text/operations.js';
import { type Echo, MemcachedDialogue } from './memcached-replies.js';
import { answer } from './pending-requests.js';
import type { Protocol } from './protocol.js';
import { LINE, type Parser, pass } from './stream-reader.js';

/** memcached's text protocol, with the meta commands. */

const KEY = '[^\\0- \\x7f]{1,250}';
const REQUEST = new RegExp(
  `^(?:gets?(?: ${KEY}){8}|(?:gets?(?: ${KEY})+ ?|gats? \\d+(?: ${KEY})+` +
    `|(?:set|add|replace|append|prepend|cas) ${KEY} \\d+ -?\\d+ \\d+(?: \\w+){0,2}` +
    `|(?:delete|incr|decr|touch) ${KEY}(?: \\d+)?(?: noreply)?` +
    `|m[gsda] ${KEY}(?: \\S{1,40}){0,30}|version|mn)\\r\\n)`,
  'm',
);
const READS = new Map([
  ['get', 0],
  ['gets', Detail.WantsCas],
  ['gat', Detail.Passes],
  ['gats', Detail.Passes],
]);
const STORES = ['set', 'add', 'replace', 'cas', 'append', 'prepend'];
const OTHERS =
  /^(touch|stats|version|flush_all|verbosity|quit|me|mn|watch|slabs|lru\w*|cache_memlimit|shutdown)$/;
/** The replies to commands that we do not wait on. */
const PASSING = /^(STORED|NOT_\w+|EXISTS|DELETED|TOUCHED|OK|VERSION|STAT|ITEM|ME|RESET|\d+)$/;
const META_CODES = new Map([
  ['mg', ['VA', 'HD', 'EN']],
  ['ms', ['HD', 'NS', 'EX', 'NF']],
  ['md', ['HD', 'NS', 'EX', 'NF']],
  ['ma', ['VA', 'HD', 'NS', 'EX', 'NF']],
]);
const [VALUE, END, MN] = [['VALUE'], ['END'], ['MN']];

function lengthIn(word = ''): number | undefined {
  return /^\d{1,10}$/.test(word) ? Number(word) : undefined;
}

function token(flags: readonly string[], letter: string): string | undefined {
  return flags.find((flag) => flag.startsWith(letter))?.slice(1);
}

function isZero(word = '0'): boolean {
  return Number(word) === 0;
}

class TextDialogue extends MemcachedDialogue {
  *requests(): Parser {
    for (;;) {
      const [name = '', ...words] = (yield LINE).split(' ').filter(Boolean);
      const hasData = name === 'ms' || STORES.includes(name);
      const bytes = hasData ? lengthIn(words[name === 'ms' ? 1 : 3]) : 0;
      if (bytes === undefined || !this.take(name, words, bytes)) return;
      if (hasData) yield pass(bytes + 2);
    }
  }

  *replies(): Parser {
    const { awaited } = this;
    for (;;) {
      const [code, ...words] = (yield LINE).split(' ');
      const hasData = code === 'VALUE' || code === 'VA';
      const bytes = hasData ? lengthIn(words[code === 'VA' ? 0 : 2]) : 0;
      if (bytes === undefined) return;
      if (/^(VALUE|VA|HD|EN|NS|EX|NF|MN|END)$/.test(code)) {
        const echo: Echo =
          code === 'VALUE'
            ? { key: words[0] }
            : { key: token(words, 'k'), opaque: token(words, 'O') };
        const read = awaited.match(code, echo);
        const size = hasData ? bytes : lengthIn(token(words, 's'));
        if (read && (code === 'EN' || size !== undefined)) answer(read, size);
      } else if (code.endsWith('ERROR')) awaited.abandon();
      else if (!PASSING.test(code)) return;
      if (hasData) yield pass(bytes + 2);
    }
  }

  /** Returns whether it is a command. */
  private take(name: string, words: string[], bytes: number): boolean {
    const { log, awaited } = this;
    const [key, reading, codes] = [words.at(0), READS.get(name), META_CODES.get(name)];
    if (name === 'stats' || name === 'mn')
      awaited.expect({ codes: name === 'mn' ? MN : END, isQuiet: false });
    if (OTHERS.test(name)) log.skip();
    else if (key === undefined) return false;
    else if (reading !== undefined)
      this.get(name.startsWith('gat') ? words.slice(1) : words, reading);
    else if (codes) this.meta(name, key, words.slice(name === 'ms' ? 2 : 1), codes, bytes);
    else if (name === 'delete') log.write(key, REMOVE, 0, 0);
    else if (/^(incr|decr|append|prepend)$/.test(name))
      log.write(key, WRITE, bytes, Detail.Unsized);
    else if (!STORES.includes(name)) return false;
    else log.write(key, WRITE, bytes, isZero(words[1]) && isZero(words[2]) ? Detail.Bare : 0);
    return true;
  }

  private get(keys: readonly string[], given: number): void {
    const details = given | (keys.length > 1 ? Detail.AmongMany : 0);
    for (const key of keys)
      this.awaited.expect({ codes: VALUE, key, isQuiet: true, read: this.log.read(key, details) });
    this.awaited.expect({ codes: END, isQuiet: false });
  }

  private meta(
    name: string,
    sent: string,
    flags: readonly string[],
    codes: readonly string[],
    bytes: number,
  ): void {
    const { log } = this;
    const has = (letter: string): boolean => token(flags, letter) !== undefined;
    const key = (has('b') && Buffer.from(sent, 'base64').toString('latin1')) || sent;
    const isQuiet = has('q');
    const details =
      (has('T') ? Detail.Passes : 0) |
      (has('c') ? Detail.WantsCas : 0) |
      (isQuiet ? Detail.AmongMany : 0);
    const read = name === 'mg' ? log.read(key, details) : undefined;
    const isPart = name === 'ma' || /^[AP]$/i.test(token(flags, 'M') ?? '');
    const isBare = isZero(token(flags, 'F')) && isZero(token(flags, 'T'));
    if (name === 'md') log.write(key, REMOVE, 0, 0);
    else if (!read)
      log.write(key, WRITE, bytes, isPart ? Detail.Unsized : isBare ? Detail.Bare : 0);
    const silenced = !isQuiet ? '' : read ? 'EN' : 'HD';
    const possible = codes.filter(
      (code) => code !== silenced && !(read && has('v') && code === 'HD'),
    );
    this.awaited.expect({ codes: possible, key: sent, opaque: token(flags, 'O'), isQuiet, read });
  }
}

export const memcachedText: Protocol = {
  scheme: 'memcached',
  findRequest: (text) => text.search(REQUEST),
  open: (log) => new TextDialogue(log),
};
