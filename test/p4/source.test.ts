import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PROFILES } from '../../p4/profiles.js';
import { P4_ROOT, sourceDigest } from '../../p4/source.js';
import { scratch } from '../support/files.js';

it.each([
  ['tna/ghosts.p4', 'known = 1', ['ghost']],
  ['tna/clock.p4', 'now + meta.settings.tick', ['ghost']],
  ['tna/clock.p4', 'now + TICK', ['flat', 'paper']],
  ['tna/classify.p4', 'JOB_FILL', ['flat', 'ghost', 'paper']],
  ['shared/constants.p4', 'TICK = 16', ['flat', 'ghost', 'paper']],
  ['v1model/way.p4', 'JOB_FILL', []],
])('a change in %s, at %j, outdates the Tofino builds of %j', (file, text, rules) => {
  const root = join(scratch, 'p4');
  for (const folder of ['shared', 'tna', 'v1model'])
    cpSync(join(P4_ROOT, folder), join(root, folder), { recursive: true });
  writeFileSync(join(root, file), readFileSync(join(root, file), 'utf8').replace(text, 'changed'));
  const outdated = Object.values(PROFILES).filter(
    (build) => sourceDigest(build) !== sourceDigest(build, root),
  );
  expect([...new Set(outdated.map(({ rule }) => rule))].sort()).toEqual(rules);
});
