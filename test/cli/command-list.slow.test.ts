import { expect, it } from 'vitest';
import { p4squid } from '../support/cli.js';

it('finds every command that --help lists, though it loads only some', async () => {
  const { stdout } = await p4squid(['--help']);
  const names = Array.from(stdout.matchAll(/^ {2}(\w+)/gm), (match) => match[1]);
  expect(names.length).toBeGreaterThan(20);
  for (const name of names)
    expect((await p4squid([name, '--help'])).stdout).toMatch(new RegExp(`^p4squid ${name}\\b`));
});
