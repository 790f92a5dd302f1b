import { Random } from '../../sketches/random.js';

/**
 * Seeded commands in memcached's three protocols. Each is a function of `casOf`, which gives the last
 * CAS number that the server under test told for a key, since two servers number differently.
 */

/**
 * Nothing that is stored has a minus sign. For a counter of 2^63 or more, memcached 1.6.18 looks for one
 * past the value's end, so its answer would depend on what the memory held before.
 */
export const KEYS = ['a', 'b', 'n', 'm', '\xe9\xff', 'a_key_of_17_bytes', 'k'.repeat(250)];
const COUNTERS = ['0', '9', '100', '007', '18446744073709551615', '18446744073709551616', '12 x'];

export const NEVER_A_CAS = 2n ** 60n;

export class Commands {
  /** @param isCurrent With what memcached has gained or changed since 1.6.18. */
  constructor(seed, isCurrent = false) {
    this.isCurrent = isCurrent;
    this.random = new Random(seed);
  }

  pick(...choices) {
    return choices[this.random.below(choices.length)];
  }

  rarely(odd, usual = '') {
    return this.random.below(12) === 0 ? odd : usual;
  }

  key() {
    return this.pick(...KEYS);
  }

  value() {
    const length = this.rarely(1300 + this.random.below(3000), this.random.below(140));
    const bytes = Array.from({ length }, () => this.pick(13, 10, 0, 32, this.random.below(256)));
    const text = String.fromCharCode(...bytes).replaceAll('-', '_');
    const odd = this.pick('', '\xf5SQ\x01\0\0\0\0\0\0\0\0\xf5SQ\x02\0\0\0\0\0\0\0\x01\x03');
    return this.rarely(odd, this.pick(this.pick(...COUNTERS), `v${text}`));
  }

  /** Far enough apart that the seconds which pass cannot be mistaken for a difference. */
  time() {
    return this.rarely(this.pick(-1, 2_592_001), this.pick(0, 0, 10_000, 2_000_000));
  }

  flags() {
    return this.pick(0, 0, 1, 2 ** 32 - 1);
  }

  delta() {
    return this.pick(0n, 1n, 95n, 2n ** 63n, 2n ** 64n - 1n);
  }

  /** Usually the number that was last seen, which may be out of date. */
  cas(key) {
    const isWrong = this.rarely(true, false);
    return (casOf) => (isWrong ? NEVER_A_CAS : casOf(key));
  }

  text() {
    const [key, value, quiet] = [this.key(), this.value(), this.rarely(' noreply')];
    const keys = () => Array.from({ length: this.pick(1, 1, 2, 5) }, () => this.key()).join(' ');
    const head = `${key} ${this.flags()} ${this.time()} ${value.length}`;
    const cas = this.cas(key);
    const line = this.pick(
      `${this.pick('set', 'set', 'add', 'replace', 'append', 'prepend')} ${head}${quiet}\r\n${value}`,
      `set ${head}${quiet}\r\n${value}`,
      (casOf) => `cas ${head} ${cas(casOf)}${quiet}\r\n${value}`,
      `${this.pick('get', 'gets')} ${keys()}`,
      `gets  ${key} `,
      // A key that expires as it is read is not asked for twice in one command.
      `${this.pick('gat', 'gats')} ${this.time()} ${key}`,
      `${this.pick('incr', 'decr')} ${key} ${this.rarely('-1', this.delta())}${quiet}`,
      `touch ${key} ${this.rarely('x', this.time())}${quiet}`,
      `delete ${key}${this.rarely(this.pick(' 0', this.isCurrent ? '' : ' 5'))}${quiet}`,
      this.rarely(
        `flush_all${quiet}`,
        this.pick(
          // A current memcached has other words for a command that is too short.
          ...(this.isCurrent ? [] : ['', 'get', 'incr a', 'delete', 'verbosity']),
          'bogus',
          'gat x a',
          'verbosity 0',
          'stats bogus',
        ),
      ),
    );
    return { key, bytes: (casOf) => `${line.call ? line(casOf) : line}\r\n` };
  }

  meta() {
    const [key, value] = [this.key(), this.value()];
    const cas = this.cas(key);
    // memcached gives a key back as it was spelt when stored, so this one is never asked for.
    const isEncoded = key === '\xe9\xff';
    const name = isEncoded ? Buffer.from(key, 'latin1').toString('base64') : key;
    const lasting = this.pick(0, 10_000);
    const newer = [
      [`mg ${name}`, ['v', 'v', 'c', 'C', 's', `T${lasting}`]],
      [
        `ms ${name} ${value.length}`,
        [
          's',
          's',
          'c',
          'C',
          'F7',
          'T2000000',
          `N${this.time()}`,
          ...Array(3).fill(`M${this.pick(...'AAPSE')}`),
        ],
      ],
      // Without `I`, memcached keeps the CAS number.
      [`md ${name} x I`, ['C', 'q', 'F7', `T${this.time()}`]],
      [`ma ${name}`, ['q', 'v', `N${lasting}`, 'Mincr', 'MDecr']],
    ];
    const [start, choices] = this.pick(
      ...(this.isCurrent ? newer : []),
      [`mg ${name}`, ['v', 'v', 'c', 'c', 'f', 's', 't', 'q', `T${lasting}`, `N${lasting}`]],
      [`mg ${name}`, ['v', 'c', 't', 'R20000']],
      [
        `ms ${name} ${value.length}`,
        ['c', 'C', 'q', `F${this.flags()}`, `T${this.time()}`, `M${this.pick(...'SERAPX')}`],
      ],
      [`ms ${name} ${value.length}`, ['c', 'C', 'I', `T${lasting}`]],
      [`md ${name}`, ['C', 'q', 'I', `T${lasting}`]],
      [
        `ma ${name}`,
        [
          'v',
          'c',
          't',
          'C',
          `D${this.delta()}`,
          'J5',
          `N${lasting}`,
          'T2000000',
          `M${this.pick(...'ID+-X')}`,
        ],
      ],
    );
    const chosen = [
      ...new Set(
        [...choices, 'Oabc', ...(isEncoded ? [] : ['k'])].filter(() => this.random.below(3) === 0),
      ),
    ];
    // They have changed the words for a bad flag of `md`.
    const faults = start.startsWith('md') && !this.isCurrent ? [] : [this.pick('Y', 'Tx', 'Oabc')];
    const flags = [...chosen, ...(isEncoded ? ['b'] : []), ...this.rarely(faults, [])]
      .map((flag) => [this.random.fraction(), flag])
      .sort(([a], [b]) => a - b)
      .map(([, flag]) => flag);
    // memcached loses the new expiry of a counter that gains a digit.
    const mayGrow = start.startsWith('ma') && !flags.some((flag) => /^M[D-]/.test(flag));
    const mending = mayGrow && flags.includes('T2000000') ? `touch ${key} 2000000\r\n` : '';
    const data = start.startsWith('ms') ? `${value}\r\n` : mending;
    const spelt = (casOf) => flags.map((flag) => (flag === 'C' ? `C${cas(casOf)}` : flag));
    return { key, bytes: (casOf) => `${[start, ...spelt(casOf)].join(' ')}\r\n${data}` };
  }

  binary() {
    const key = this.key();
    const words = (...numbers) => Buffer.from(Uint32Array.from(numbers).buffer).swap32();
    const longs = (...numbers) => Buffer.from(BigUint64Array.from(numbers).buffer).swap64();
    const time = Math.max(0, this.time());
    const [opcodes, extras, value = '', takesCas = false] = this.pick(
      [[0x00, 0x09, 0x0c, 0x0d], words()],
      [[0x00], words()],
      [[0x01, 0x01, 0x11, 0x02, 0x12, 0x03, 0x13], words(this.flags(), time), this.value(), true],
      [[0x01], words(this.flags(), time), this.value()],
      [[0x0e, 0x0f, 0x19, 0x1a], words(), this.value(), true],
      [[0x04, 0x14], words(), '', true],
      [
        [0x05, 0x06, 0x15, 0x16],
        Buffer.concat([longs(this.delta(), 5n), words(this.pick(0, 2 ** 32 - 1))]),
        '',
        true,
      ],
      [[0x1c, 0x1d, 0x1e, 0x23, 0x24], words(time)],
    );
    const cas = takesCas && this.random.below(3) === 0 ? this.cas(key) : () => 0n;
    const [opcode, opaque] = [this.pick(...opcodes), this.random.bits()];
    if (this.random.below(150) === 0)
      return { key, bytes: () => packet([0x08, 0x18, 0x50][opcode % 3]) };
    return {
      key,
      bytes: (casOf) => packet(opcode, { extras, key, value, opaque, cas: cas(casOf) }),
    };
  }
}

export function packet(
  opcode,
  { extras = Buffer.alloc(0), key = '', value = '', opaque = 0, cas = 0n } = {},
) {
  const head = Buffer.alloc(24);
  head.set([0x80, opcode, 0, key.length, extras.length]);
  head.writeUInt32BE(extras.length + key.length + value.length, 8);
  head.writeUInt32BE(opaque >>> 0, 12);
  head.writeBigUInt64BE(cas, 16);
  return Buffer.concat([head, extras]).toString('latin1') + key + value;
}
