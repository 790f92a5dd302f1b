import { isUtf8 } from 'node:buffer';
import { InputError } from '../../common/errors.js';
import { oneOf, parseParameters } from '../../common/parameters.js';
import { type FleetPlacement, labelled, type Labelled, type Server, withPort } from './servers.js';

const PARAMETERS = { keys: oneOf(['str', 'bytes'], 'The type of the keys that Python passes') };
const ESCAPES: Partial<Record<string, string>> = { '\t': '\\t', '\n': '\\n', '\r': '\\r' };

const rotated = (bits: number, by: number): number => (bits << by) | (bits >>> (32 - by));
const scrambled = (word: number): number =>
  Math.imul(rotated(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593);

/** MurmurHash3 that can go on from another's state, so that a server's name is hashed only once. */
class Murmur3 {
  private hash = 0;
  private word = 0;
  private length = 0;

  read(bytes: Uint8Array, from: Murmur3 = this): this {
    let { hash, word, length } = from;
    for (let at = 0; at < bytes.length; at++) {
      word |= bytes[at] << (8 * (length++ & 3));
      if (length & 3) continue;
      hash = (Math.imul(rotated(hash ^ scrambled(word), 13), 5) + 0xe6546b64) | 0;
      word = 0;
    }
    this.hash = hash;
    this.word = word;
    this.length = length;
    return this;
  }

  digest(): number {
    let hash = this.hash ^ scrambled(this.word) ^ this.length;
    hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    return (hash ^ (hash >>> 16)) >>> 0;
  }
}

/** pymemcache hashes the low byte of each character, and not its UTF-8. */
function asStr(text: string): Uint8Array {
  return Uint8Array.from(text, (character) => character.codePointAt(0) ?? 0);
}

/** A key of bytes is hashed as Python prints it: `b'key'`. */
function asBytes(key: Uint8Array): Uint8Array {
  const text = Buffer.from(key).toString('latin1');
  const mark = text.includes("'") && !text.includes('"') ? '"' : "'";
  const escaped = text
    .replaceAll('\\', '\\\\')
    .replaceAll(mark, `\\${mark}`)
    .replace(
      /[^ -~]/g,
      (odd) => ESCAPES[odd] ?? `\\x${Buffer.from(odd, 'latin1').toString('hex')}`,
    );
  return Buffer.from(`b${mark}${escaped}${mark}`);
}

/** HashClient's rendezvous hashing: the server with the highest hash of `HOST:PORT-KEY` wins. */
export class Pymemcache implements FleetPlacement {
  private readonly keys: 'str' | 'bytes';
  private readonly servers: Labelled[];
  private readonly prefixes: Murmur3[];
  private readonly scratch = new Murmur3();

  constructor(settings: readonly string[], servers: readonly Server[]) {
    this.keys = parseParameters(PARAMETERS, settings, 'pymemcache').keys;
    if (servers.some(({ weight }) => weight !== servers[0].weight))
      throw new InputError('pymemcache has no weights; give every server the same');
    // A tie goes to the greatest name.
    this.servers = labelled(servers, withPort).sort((a, b) => (a.label < b.label ? 1 : -1));
    this.prefixes = this.servers.map(({ label }) => new Murmur3().read(asStr(`${label}-`)));
  }

  ownerOf(key: Uint8Array): number {
    const text = this.spell(key);
    let winner = 0;
    let best = 0;
    for (let at = 0; at < this.prefixes.length; at++) {
      const score = this.scratch.read(text, this.prefixes[at]).digest();
      if (score <= best) continue;
      winner = at;
      best = score;
    }
    return this.servers[winner].index;
  }

  /** A server's scores never change, so it gains only when a rival leaves. */
  mayGain(before: FleetPlacement, name: string): boolean {
    if (!(before instanceof Pymemcache) || before.keys !== this.keys) return true;
    const labels = new Set(this.servers.map(({ label }) => label));
    return (
      before.servers.every((server) => server.name !== name) ||
      before.servers.some(({ label }) => !labels.has(label))
    );
  }

  private spell(key: Uint8Array): Uint8Array {
    if (this.keys === 'bytes') return asBytes(key);
    let bits = 0;
    for (let at = 0; at < key.length; at++) bits |= key[at];
    if (bits < 0x80) return key;
    // What is not UTF-8 was never a str.
    return isUtf8(key) ? asStr(Buffer.from(key).toString()) : asBytes(key);
  }
}
