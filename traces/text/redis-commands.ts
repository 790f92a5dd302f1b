import { Detail, WRITE } from '../record-batch.js';
import { READ, REMOVE, SKIP } from './operations.js';

/** What a command does to its arguments. */
interface Signature {
  first: number[];
  /** Repeats over the arguments that follow. */
  rest?: number[];
  /** The last argument is a timeout. */
  blocks?: boolean;
}

const SIGNATURES: [Signature, commands: string][] = [
  [
    { first: [READ] },
    'get getex getrange substr strlen getbit bitcount bitpos bitfield_ro dump sort_ro hget hmget ' +
      'hgetall hkeys hvals hlen hexists hstrlen hrandfield hscan lrange lindex llen lpos smembers ' +
      'sismember smismember scard srandmember sscan zrange zrangebyscore zrangebylex zrevrange ' +
      'zrevrangebyscore zrevrangebylex zscore zmscore zrank zrevrank zcard zcount zlexcount ' +
      'zrandmember zscan xrange xrevrange xlen xpending geopos geodist geohash geosearch ' +
      'georadius georadiusbymember georadius_ro georadiusbymember_ro sort json.get',
  ],
  [{ first: [], rest: [READ] }, 'mget sinter sunion sdiff pfcount'],
  [{ first: [READ, READ] }, 'lcs'],
  [
    { first: [WRITE] },
    'set setex psetex setnx getset append setrange setbit bitfield incr incrby incrbyfloat decr ' +
      'decrby restore hset hsetnx hmset hdel hincrby hincrbyfloat lpush lpushx rpush rpushx lpop ' +
      'rpop lset lrem ltrim linsert sadd srem spop zadd zrem zincrby zpopmin zpopmax ' +
      'zremrangebyscore zremrangebyrank zremrangebylex zunionstore zinterstore zdiffstore pfadd ' +
      'geoadd xadd xdel xtrim xack xclaim xautoclaim xsetid json.set json.del',
  ],
  [{ first: [], rest: [WRITE, SKIP] }, 'mset msetnx'],
  [{ first: [], rest: [WRITE], blocks: true }, 'blpop brpop bzpopmin bzpopmax'],
  [{ first: [WRITE, WRITE] }, 'rpoplpush brpoplpush lmove blmove smove'],
  [{ first: [WRITE], rest: [READ] }, 'sinterstore sunionstore sdiffstore pfmerge'],
  [{ first: [SKIP, WRITE], rest: [READ] }, 'bitop'],
  [{ first: [WRITE, READ] }, 'zrangestore geosearchstore'],
  [{ first: [READ, WRITE] }, 'copy'],
  [{ first: [REMOVE, WRITE] }, 'rename renamenx'],
  [{ first: [REMOVE] }, 'getdel move'],
  [{ first: [], rest: [REMOVE] }, 'del unlink'],
];
const COMMANDS = new Map(
  SIGNATURES.flatMap(([signature, names]) => names.split(' ').map((name) => [name, signature])),
);

/** READ, WRITE, REMOVE or SKIP for each argument. Empty if the command uses no key's value. */
export function argumentMeanings(command: string, count: number): number[] {
  const signature = COMMANDS.get(command);
  if (!signature) return [];
  const { first, rest = [SKIP], blocks } = signature;
  return Array.from(
    { length: blocks ? Math.max(0, count - 1) : count },
    (_, at) => first.at(at) ?? rest[(at - first.length) % rest.length],
  );
}

export function isKeyed(command: string): boolean {
  return COMMANDS.has(command);
}

/** The Details of a command's reads. A switch holds only whole strings. */
export function readDetails(command: string, count: number): number {
  if (command === 'mget') return count > 1 ? Detail.AmongMany : 0;
  return command === 'get' ? 0 : Detail.Passes;
}

/** A key of database 0 stands bare, unless it could then be taken for another's. */
export function inDatabase(database: string, key: string): string {
  return database === '0' && !/^(\[\d+\] |$)/.test(key) ? key : `[${database}] ${key}`;
}

/** Seconds from `now` for each way of giving an expiry. */
const EXPIRIES: Partial<Record<string, (amount: number, now: number) => number>> = {
  ex: (amount) => amount,
  px: (amount) => amount / 1000,
  exat: (amount, now) => amount - now,
  pxat: (amount, now) => amount / 1000 - now,
};
const IMPLIED_EXPIRIES = new Map([
  ['setex', 'ex'],
  ['psetex', 'px'],
  ['expire', 'ex'],
  ['pexpire', 'px'],
  ['expireat', 'exat'],
  ['pexpireat', 'pxat'],
]);

/** The TTL that a command gives its key, in whole seconds, or 0. */
export function ttlOf(command: string, args: readonly string[], now: number): number {
  const implied = IMPLIED_EXPIRIES.get(command);
  const options = implied ? [implied, args[1]] : command === 'set' ? args.slice(2) : [];
  const at = options.findIndex((option) => Object.hasOwn(EXPIRIES, option.toLowerCase()));
  if (at < 0) return 0;
  const seconds = EXPIRIES[options[at].toLowerCase()]?.(Number(options[at + 1]), now) ?? 0;
  return Math.min(Math.max(1, Math.ceil(seconds)), 2 ** 32 - 1) || 0;
}
