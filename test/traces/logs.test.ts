import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Redis } from 'ioredis';
import { describe, expect, it, onTestFinished } from 'vitest';
import { SKIP } from '../../traces/text/operations.js';
import { argumentMeanings } from '../../traces/text/redis-commands.js';
import { describeWith, eventually, startServer } from '../support/tools.js';
import { keysIn, requestsIn } from '../support/traces.js';

describe('an access log', () => {
  const entry = (request, rest = '200 5', client = '::1 - -') =>
    `${client} [01/Jul/1995:00:00:01 -0400] "${request}" ${rest}\n`;

  it('gives the URL, the method and the bytes sent', async () => {
    const log = [
      entry('GET /a?b=1 HTTP/1.1', '200 5 "http://x/" "Mozilla, \\"new\\" 200 9"'),
      entry('GET /old page.html', '304 -', 'example.org - Ann Lee'),
      entry('POST /a?b=1 HTTP/2.0'),
      entry('GET /a HTTP/1.1', '200 5', 'example.org:443 ::1 - -'),
    ];
    expect(await requestsIn(log.join(''))).toEqual([
      { key: '/a?b=1', write: false, weight: 5 },
      { key: '/old page.html', write: false, weight: 0 },
      { key: '/a?b=1', write: true, weight: 5 },
      { key: 'example.org:443/a', write: false, weight: 5 },
    ]);
  });

  it.each([
    ['198.51.100.1, 192.0.2.7 - -', '/a'],
    ['198.51.100.1,10.0.0.1, 192.0.2.7 - ann', '/a'],
    ['"198.51.100.1, 192.0.2.7" - -', '/a'],
    ['198.51.100.1 192.0.2.7 - -', '/a'],
    ['198.51.100.1:5050 192.0.2.7 - -', '/a'],
    ['fe80::1 192.0.2.7 - -', '/a'],
    ['unknown 192.0.2.7 - -', '/a'],
    ['unknown, 192.0.2.7 - -', '/a'],
    ['- 192.0.2.7 - -', '/a'],
    ['web_1 | 192.0.2.7 - -', '/a'],
    ['client.example.org - -', '/a'],
    ['example.org 198.51.100.1, 192.0.2.7 - -', 'example.org/a'],
    ['example.org:80 "198.51.100.1, 10.0.0.1" 192.0.2.7 - -', 'example.org:80/a'],
  ])('takes no address for a virtual host, in %s', async (start, key) => {
    const lines = [];
    const log = entry('GET /a HTTP/1.1', undefined, start);
    expect(await keysIn(log, { onReading: (line) => lines.push(line) })).toEqual([key]);
    expect(lines[0].includes('virtual host')).toBe(key !== '/a');
  });

  it('skips what is no request for a value, and stops at what is no entry', async () => {
    const log = ['GET /a HTTP/1.1', 'HEAD /a HTTP/1.1', '-', '\\x16\\x03', 'PROPFIND / HTTP/1.1']
      .concat('GET HTTP/1.1', 'GET  HTTP/1.0', 'GET - HTTP/1.1', 'GET', '')
      .map((request) => entry(request))
      .join('');
    expect(await keysIn(log)).toEqual(['/a']);
    await expect(keysIn(`${log}oops\n`)).rejects.toThrow(':11: expected an access log');
  });
});

describe('a W3C log', () => {
  const CLOUDFRONT =
    '#Version: 1.0\n#Fields: sc-bytes cs-method cs(Host) cs-uri-stem cs(User-Agent) cs-uri-query\n';

  it('keys by host, path and query, and follows a change of fields', async () => {
    const log = [
      `${CLOUDFRONT}7\tGET\ta.net\t/x\tMy Agent\tv=1`,
      '-\tPUT\ta.net\t/x\t-\t-',
      '9\tHEAD\ta.net\t/x\t-\t-',
      '#Software: "IIS',
      '#Fields: cs(User-Agent) cs-uri cs-uri-query',
      '"My Agent" /y?z z',
    ];
    expect(await requestsIn(log.join('\r\n'))).toEqual([
      { key: 'a.net/x?v=1', write: false, weight: 7 },
      { key: 'a.net/x', write: true, weight: 0 },
      { key: '/y?z', write: false, weight: 1 },
    ]);
  });

  it.each([
    ['7 GET a.net /x', ':3: expected 6 fields but found 4'],
    ['many GET a.net /x - -', ':3: the size must be'],
    ['#Fields: date time', ':3: these fields have no URL'],
  ])('stops at %s', async (line, message) => {
    await expect(keysIn(`${CLOUDFRONT}${line}\n`)).rejects.toThrow(message);
  });
});

it('passes over redis-cli’s own lines in a capture of MONITOR, but no damaged entry', async () => {
  const entry = '1700000000.000001 [0 127.0.0.1:5000] "GET" "a"';
  const own = ['127.0.0.1:6379> monitor', 'OK', entry, '^C', 'Error: Server closed the connection'];
  const warnings = [];
  const onWarning = (text) => warnings.push(text);
  expect(await keysIn(own.join('\n'), { onWarning })).toEqual(['a']);
  expect(warnings).toEqual([expect.stringContaining('on line 1')]);
  for (const damaged of [entry.slice(0, 12), entry.slice(0, 30), entry.slice(20)])
    await expect(keysIn(`${entry}\n${damaged}\n`)).rejects.toThrow(':2: expected a line');
});

describeWith('redis-server', 'redis-cli')('the output of MONITOR', () => {
  async function started() {
    const server = await startServer('redis-server');
    const redis = new Redis(server.port, '127.0.0.1');
    onTestFinished(async () => {
      redis.disconnect();
      await server.stop();
    });
    return { port: server.port, redis };
  }

  it('gives back what a client sent', async () => {
    const { port, redis } = await started();
    const monitor = spawn('redis-cli', ['-h', '127.0.0.1', '-p', String(port), 'monitor']);
    onTestFinished(() => monitor.kill());
    let output = '';
    monitor.stdout.on('data', (text) => (output += text));
    await once(monitor.stdout, 'data');
    const odd = 'é "q" \\ \n] ';
    await redis.mset('a', 'b', odd, '"c" "d"');
    await redis.mget('a', odd, '[1] a');
    await redis.eval('return redis.call("hget", KEYS[1], "f")', 1, 'h');
    await redis.del('a', 'b');
    await redis.select(1);
    await redis.get('a');
    await redis.ping();
    await eventually(() => expect(output).toContain('"ping"\n'));
    expect(await keysIn(output)).toEqual([
      '!a',
      `!${odd}`,
      'a',
      odd,
      '[0] [1] a',
      'h',
      '!a',
      '!b',
      '[1] a',
    ]);
  });

  it('finds the keys where Redis says that they are', async () => {
    const { redis } = await started();
    const skipped = [];
    for (const [name, arity, flags, first, last, step] of await redis.command()) {
      if (first === 0 || !flags.some((flag) => ['write', 'readonly'].includes(flag))) continue;
      const count = arity > 0 ? arity - 1 : 2 * -arity;
      const meanings = argumentMeanings(name, count);
      if (meanings.length === 0) {
        skipped.push(name);
        continue;
      }
      const places = [];
      for (let at = first; at <= (last < 0 ? count + 1 + last : last); at += step) places.push(at);
      const found = meanings.flatMap((meaning, at) => (meaning === SKIP ? [] : at + 1));
      expect(found, name).toEqual(places);
      if (flags.includes('readonly')) expect(Math.max(...meanings), name).toBe(0);
      // These write only with a rare option, or only an expiry.
      else if (!/^(sort|georadius|getex)/.test(name))
        expect(Math.max(...meanings), name).toBeGreaterThan(0);
    }
    const aboutKeysOnly = /expire|ttl|persist|exists|type|touch|migrate|asking|debug/;
    expect(skipped.filter((name) => !aboutKeysOnly.test(name))).toEqual([]);
  });
});
