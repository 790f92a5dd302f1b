import fc from 'fast-check';
import { expect, it } from 'vitest';
import { InputError } from '../../common/errors.js';
import { fleetPlacement, FLEETS } from '../../kv/placement/fleets.js';

const KEYS = Array.from({ length: 2000 }, (_, at) => Buffer.from(`{${at * 7919}}:${at}`));
const SPECS = [
  ...FLEETS,
  'twemproxy:hash=murmur',
  'twemproxy:tag={}',
  'twemproxy:distribution=modula',
  'pymemcache:keys=bytes',
];
const named = (...names) => names.map((name) => ({ name, weight: 1 }));

const pools = fc.uniqueArray(
  fc.record({
    name: fc.constantFrom('a:11211', 'a:1', 'b:11211', 'c:2', '[::1]:3'),
    weight: fc.constantFrom(1, 1, 1, 2, 3),
  }),
  { selector: ({ name }) => name, minLength: 1 },
);

function placed(spec, pool) {
  const servers = spec.startsWith('pymemcache') ? named(...pool.map(({ name }) => name)) : pool;
  const placement = fleetPlacement(spec, servers);
  return { placement, owners: KEYS.map((key) => servers[placement.ownerOf(key)].name) };
}

/** For each server of both pools, whether it is said to gain, and whether it is seen to. */
function gains(oldSpec, oldPool, spec, pool) {
  const [before, after] = [placed(oldSpec, oldPool), placed(spec, pool)];
  return pool
    .filter(({ name }) => oldPool.some((old) => old.name === name))
    .map(({ name }) => ({
      said: after.placement.mayGain(before.placement, name),
      seen: after.owners.some((owner, at) => owner === name && before.owners[at] !== name),
    }));
}

it.each(SPECS)('%s never denies a gain, and rules some out', (spec) => {
  const all = fc
    .sample(fc.tuple(pools, pools), { seed: 35, numRuns: 40 })
    .flatMap(([before, after]) => gains(spec, before, spec, after));
  const count = (said, seen) => all.filter((one) => one.said === said && one.seen === seen).length;
  expect(count(false, true)).toBe(0);
  expect(count(false, false)).toBeGreaterThan(0);
  // The keys may all miss a short stretch of a ring. Remainders of two divisors are not compared.
  if (!spec.includes('modula')) expect(count(true, false)).toBeLessThan(count(true, true) / 10);
});

it('takes any change of kind or parameter for a gain', () => {
  const servers = named('a:1', 'b:1');
  const placements = () => SPECS.map((spec) => fleetPlacement(spec, servers));
  expect(placements().map((now) => placements().map((old) => now.mayGain(old, 'a:1')))).toEqual(
    SPECS.map((now) => SPECS.map((old) => now !== old)),
  );
});

it.each(FLEETS)(
  '%s gives the others nothing when an equal joins, but does when it leaves',
  (spec) => {
    const [two, three] = [named('a:1', 'b:1'), named('c:1', 'b:1', 'a:1')].map((servers) =>
      fleetPlacement(spec, servers),
    );
    expect([three.mayGain(two, 'a:1'), two.mayGain(three, 'a:1')]).toEqual([false, true]);
  },
);

it.each(['twemproxy', 'ketama'])('%s sees the gain that rounding makes at 25 servers', (spec) => {
  const pool = (length) => named(...Array.from({ length }, (_, at) => `host${at}:11211`));
  const all = gains(spec, pool(24), spec, pool(25));
  expect(new Set(all.filter(({ seen }) => seen).map(({ said }) => said))).toEqual(new Set([true]));
});

it.each([
  ['mcrouter', named('a:1'), /use twemproxy, ketama, pymemcache, dalli/],
  ['twemproxy:hash=jenkins', named('a:1'), /unknown twemproxy's hash "jenkins"/],
  ['twemproxy:distribution=random', named('a:1'), /use ketama, modula/],
  ['twemproxy:tag=::', named('a:1'), /two characters, like {} or %3A%3A/],
  ['ketama:hash=md5', named('a:1'), /takes no parameters/],
  ['dalli:tag={}', named('a:1'), /takes no parameters/],
  ['dalli', [], /at least one server/],
  ['dalli', named('/run/memcached.sock'), /needs a HOST:PORT/],
  ['twemproxy', named('a', 'a:11211'), /two servers are both "a"/],
  ['ketama', [{ name: 'a:1', weight: 1.5 }], /weight of "a:1" must be a whole number/],
  ['pymemcache', [...named('a:1'), { name: 'b:1', weight: 2 }], /has no weights/],
])('refuses %s over %j', (spec, servers, message) => {
  expect(() => fleetPlacement(spec, servers)).toThrow(InputError);
  expect(() => fleetPlacement(spec, servers)).toThrow(message);
});
