import { afterAll, beforeAll, expect, it } from 'vitest';
import { deploy } from '../../deploy/deployment.js';
import { server } from '../support/backends.js';
import { converse } from '../support/memcached.js';
import { describeWith } from '../support/tools.js';
import { Commands } from './memcached-commands.js';
import { BINARY, MEMCACHED_FLAGS, speaker, TEXT } from './speaker.js';

const COMMANDS = Number(process.env.P4SQUID_COMMANDS ?? 2000);

for (const program of ['memcached', 'memcached-current'])
  describeWith(program)(`the gateway says what ${program} says`, () => {
    let deployment;
    beforeAll(
      async () => (deployment = await deploy({ target: 'embedded', gateway: true, backends: 2 })),
    );
    afterAll(() => deployment.stop());

    it.each([
      ['text', TEXT, ['text']],
      ['meta and text', TEXT, ['meta', 'meta', 'text']],
      ['binary', BINARY, ['binary']],
    ])(
      'in the %s protocol',
      async (_, dialect, kinds) => {
        const seed = Number(process.env.P4SQUID_SEED ?? 1);
        const commands = new Commands(seed, program === 'memcached-current');
        await converse(deployment.memcached, ['flush_all', 'stats reset']);
        const memcached = await server(program, undefined, MEMCACHED_FLAGS);
        const theirs = await speaker(memcached.port, dialect, { seed });
        const ours = await speaker(deployment.memcached, dialect, { seed, isPipelined: true });
        for (let sent = 0; sent < COMMANDS;) {
          const batch = Array.from({ length: commands.pick(1, 1, 3, 12) }, () =>
            commands[commands.pick(...kinds)](),
          );
          sent += batch.length;
          const [expected, actual] = await Promise.all([theirs(batch), ours(batch)]);
          for (const [at, { key, bytes }] of batch.entries()) {
            if (actual[at] === expected[at]) continue;
            const held = await converse(memcached.port, [`get ${key}`]);
            const context = JSON.stringify(
              [bytes(() => 1n), held].map((text) => text.slice(0, 400)),
            );
            expect(actual[at], context).toBe(expected[at]);
          }
        }
        expect(await converse(deployment.memcached, ['stats'])).toMatch(/switch_hits [1-9]/);
      },
      600_000,
    );

    it('to stats detail and stats cachedump, for an empty slab', async () => {
      const lines = [
        ...['detail', 'detail on', 'detail dump', 'detail off', 'detail x'],
        ...['cachedump', 'cachedump 1', 'cachedump 1 0', 'cachedump x 0', 'cachedump 64 0'],
      ].map((words) => `stats ${words}`);
      const expected = await converse((await server(program)).port, lines);
      expect(await converse(deployment.memcached, lines)).toBe(expected);
    });

    it('of a negative counter', async () => {
      const memcached = await server(program);
      const lines = ['set n 0 0 2', '-1', 'incr n 1', 'decr n 1', 'ma n v', 'get n'];
      const expected = await converse(memcached.port, lines);
      expect(expected).toContain('non-numeric');
      expect(await converse(deployment.memcached, lines)).toBe(expected);
    });
  });
