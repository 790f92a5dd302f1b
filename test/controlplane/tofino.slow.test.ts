import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { compileForTofino } from '../../p4/compile-tofino.js';
import { PROFILES } from '../../p4/profiles.js';
import { scratch } from '../support/files.js';
import { itWith } from '../support/tools.js';
import { expectProgrammed } from './tofino-deploy.js';

it.each(Object.keys(PROFILES))(
  '%s takes the controller, which programs it and runs a round',
  (profile) => expectProgrammed(profile),
);

itWith('p4c-barefoot', 'bfas', 'P4SQUID_SLOW')(
  'assembles a profile, and fails one that does not fit',
  async () => {
    const folder = join(scratch, 'assembled');
    await compileForTofino(PROFILES['compact-4x32k'], folder);
    expect(statSync(join(folder, 'tofino.bin')).size).toBeGreaterThan(100_000);
    await expect(
      compileForTofino({ ...PROFILES['compact-8x64k'], target: 'tofino' }, folder),
    ).rejects.toThrow(/stages/);
  },
  1_800_000,
);
