import { execFileSync } from 'node:child_process';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { findTool } from '../../common/tools.js';
import { traceStats } from '../../traces/index.js';
import { fileWith, needing } from '../support/files.js';
import { keysIn } from '../support/traces.js';

const LINES = 200_000;
const long = Array.from({ length: LINES }, (_, line) => `${(line * 7919) % 100_003}\n`).join('');

for (const [tool, ...flags] of [['gzip'], ['zstd'], ['zstd', '--long=31'], ['xz'], ['bzip2']]) {
  const present = tool === 'gzip' || findTool(tool) !== undefined;
  const pack = (input) =>
    tool === 'gzip' ? gzipSync(input) : execFileSync(tool, ['-1', '-c', ...flags], { input });

  describe.runIf(present)(needing(tool, present, [tool, ...flags].join(' ')), () => {
    it('reads several members as one stream', async () => {
      const members = ['1\n2', '', '3\n4\n'].map(pack);
      expect(await keysIn(Buffer.concat(members))).toEqual(['1', '23', '4']);
    });

    it('never gives a quiet short count', async () => {
      const whole = pack(long);
      expect((await traceStats(fileWith(whole))).requests).toBe(LINES);
      for (const length of [12, whole.length >> 1, whole.length - 1]) {
        await expect(traceStats(fileWith(whole.subarray(0, length)))).rejects.toThrow('cut off');
      }
      await expect(
        traceStats(fileWith(Buffer.concat([whole, Buffer.from('junk at the end')]))),
      ).rejects.toThrow(/damaged|cut off/);
    });

    it('keeps the whole lines before a cut when told to, and warns', async () => {
      const whole = pack(long);
      const warnings = [];
      const options = { allowTruncated: true, onWarning: (text) => warnings.push(text) };
      const keys = await keysIn(whole.subarray(0, whole.length >> 1), options);
      expect(keys.length).toBeGreaterThan(LINES / 5);
      expect(long.startsWith(`${keys.join('\n')}\n`)).toBe(true);
      expect(warnings).toEqual([expect.stringContaining('cut off')]);
    });

    it('stops early at a limit', async () => {
      expect(await keysIn(pack(long), { limit: 2 })).toEqual(['0', '7919']);
    });

    it('notices a flipped bit', async () => {
      const damaged = pack(long);
      damaged[damaged.length >> 1] ^= 4;
      await expect(traceStats(fileWith(damaged), { format: 'text' })).rejects.toMatchObject({
        name: 'InputError',
      });
    });
  });
}
