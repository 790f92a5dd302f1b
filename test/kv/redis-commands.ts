import { Random } from '../../sketches/random.js';

/** Seeded Redis commands whose replies depend neither on the time nor on chance. */

const KEYS = [
  'a',
  'b',
  'n',
  '',
  '\xe9\xff \r\n',
  'a_key_of_17_bytes',
  'k'.repeat(250),
  'k'.repeat(251),
];
const HEADER = '\xf5SQ\x01';
const ODD_VALUES = [
  '',
  `${HEADER}${'\0'.repeat(8)}x`,
  `${HEADER}\0\0\0\x07\0\0\0\0x`,
  `${HEADER}${'\0'.repeat(7)}\x01`,
];

export class RedisCommands {
  /** @param tag With one, all keys have one slot of a Cluster. */
  constructor(seed, tag = '') {
    this.random = new Random(seed);
    this.keys = KEYS.map((key) => tag + key);
    this.isCluster = tag !== '';
  }

  pick(...choices) {
    return choices[this.random.below(choices.length)];
  }

  value() {
    const length = this.pick(1, 8, 8, 100, 129, 1500, 40_000);
    return this.pick(
      '0',
      '41',
      this.pick(...ODD_VALUES),
      `${this.random.bits()}\r\n`.padEnd(length, '\0'),
    );
  }

  read() {
    const key = () => this.pick(...this.keys);
    return this.pick(['GET', key()], ['get', key()], ['MGET', key(), key(), key()]);
  }

  plain() {
    const [key, other, value] = [this.pick(...this.keys), this.pick(...this.keys), this.value()];
    const bySide = this.isCluster
      ? []
      : [['EVAL', "return redis.call('SET', ARGV[1], ARGV[2])", '0', key, value]];
    return this.pick(
      ...[
        ['SET', key, value],
        ['SET', key, value],
        ['SET', key, value, this.pick('NX', 'XX', 'GET', 'KEEPTTL')],
      ],
      ...[
        ['MSET', key, value, other, '7'],
        ['MSETNX', key, value],
        ['GETSET', key, value],
        ['GETDEL', key],
      ],
      ...[
        ['APPEND', key, '1'],
        ['INCR', key],
        ['INCRBYFLOAT', key, '0.5'],
        ['SETRANGE', key, '3', 'x'],
      ],
      ...[
        ['SETBIT', key, '9', '1'],
        ['BITOP', 'NOT', key, other],
        ['STRLEN', key],
        ['TYPE', key],
      ],
      ...[
        ['DEL', key, other],
        ['UNLINK', key],
        ['RENAME', key, other],
        ['COPY', key, other, 'REPLACE'],
      ],
      ...[
        ['EXPIRE', key, this.pick('-1', '9999')],
        ['PERSIST', key],
        ['SETEX', key, '9999', value],
        ['GETEX', key, 'EXAT', '1'],
      ],
      ...[
        ['LPUSH', key, '2', '1'],
        ['LPOP', key],
        ['LRANGE', key, '0', '-1'],
        ['SORT', key, 'STORE', other],
        ['RPOPLPUSH', key, other],
      ],
      ...[
        ['HSET', key, 'message', '1'],
        ['HGETALL', key],
        ['ZADD', key, '1.5', 'm'],
        ['ZUNIONSTORE', other, '1', key],
      ],
      [
        'EVAL',
        "redis.call('SET', KEYS[1], ARGV[1]) return redis.call('LPOP', KEYS[2])",
        '2',
        key,
        other,
        value,
      ],
      ...bySide,
    );
  }

  /** A few commands that belong together. */
  batch() {
    const some = () =>
      Array.from({ length: this.pick(1, 2, 4) }, () =>
        this.random.below(2) ? this.read() : this.plain(),
      );
    const key = this.pick(...this.keys);
    const rare = [
      [['FLUSHDB']],
      [['HELLO', '2']],
      [['HELLO', '3']],
      [['GET'], ['GET', 'a', 'b'], ['bogus', key], ['EXEC'], ['EVAL', 'x', '5']],
      [
        ['SUBSCRIBE', 'x', 'y'],
        this.read(),
        ['UNSUBSCRIBE', 'x'],
        ['PING'],
        ['UNSUBSCRIBE'],
        ['PUNSUBSCRIBE'],
      ],
      [['MULTI'], this.plain(), ['DISCARD']],
    ];
    if (!this.isCluster)
      rare.push(
        [['SELECT', '1'], ...some(), ['MOVE', key, '0'], ['SELECT', '0']],
        [['SWAPDB', '0', '1']],
        [['MULTI'], this.plain(), ['SET'], ['EXEC']],
        [['MULTI'], ['SELECT', '1'], ['EXEC'], this.read(), ['RESET']],
      );
    const commands = this.pick(
      ...[some(), some(), some(), some()],
      [['MULTI'], ...some(), ['EXEC']],
      [['WATCH', key], ...some(), ['MULTI'], this.plain(), ['EXEC']],
      this.pick(...rare),
    );
    return [...commands, this.read(), this.read()];
  }
}
