import { join } from 'node:path';
import { expect, it } from 'vitest';
import { traceStats } from '../../traces/index.js';
import { expected, hasRealTraces, needing, REAL_TRACES } from '../support/files.js';

it.runIf(hasRealTraces)(
  needing('real traces', hasRealTraces, 'counts as other tools do'),
  async () => {
    for (const { file, format, ...counts } of expected.stats) {
      expect(await traceStats(join(REAL_TRACES, file), { format }), file).toMatchObject(counts);
    }
  },
);
