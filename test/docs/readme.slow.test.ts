import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { run } from '../support/cli.js';
import { ROOT, scratch } from '../support/files.js';

const SECTIONS = readFileSync(join(ROOT, 'README.md'), 'utf8').split('\n## ');

function linesOf(heading) {
  const section = SECTIONS.find((text) => text.startsWith(heading));
  return /```sh\n(.*?)\n```/s.exec(section)[1].split('\n');
}

/** In a folder that looks like a checkout, and is not ours to litter. */
async function follow(name, lines) {
  const cwd = join(scratch, name);
  mkdirSync(cwd);
  for (const part of ['bin', 'examples', 'p4']) symlinkSync(join(ROOT, part), join(cwd, part));
  const { status, stdout, stderr } = await run('bash', ['-ec', lines.join('\n')], { cwd });
  expect(status, stderr).toBe(0);
  return stdout;
}

it('leads an engineer from a capture to a hit', async () => {
  const [, advise, , set, get] = linesOf('If you have hot keys');
  const output = await follow('engineer', [
    `cp ${join(ROOT, 'test/fixtures/odd/memcached-traffic.pcap')} cache.pcap`,
    advise,
    'bin/p4squid.js deploy --json > ready.json &',
    'trap "kill $!; wait" EXIT',
    'until [ -s ready.json ]; do kill -0 $!; sleep 0.1; done',
    ...[set, get, get],
  ]);
  expect(output).toMatch(/"servedBy": ?"switch"/);
});

it('leads a researcher to a chart', async () => {
  const lines = linesOf('If you study').filter((line) => line !== 'make dashboard');
  expect(await follow('researcher', [...lines, 'cat hits.svg'])).toContain('LFU-DA');
});

it('leads the owner of a Tofino as far as Intel’s compiler', async () => {
  const lines = linesOf('If you own a Tofino').filter((line) => !line.includes(' compile '));
  expect(await follow('tofino', lines)).toMatch(/kv-ghost.*recirculate/s);
});
