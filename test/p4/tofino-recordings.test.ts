import { describe, expect, it } from 'vitest';
import { differences, expectedOutputs } from '../rigs/conformance/outputs.js';
import { readRecording } from '../rigs/conformance/recording.js';
import { RECORDED_RUN, runsFor } from '../rigs/conformance/runs.js';
import { writeScript } from '../rigs/conformance/script.js';
import { PROFILES } from '../../p4/profiles.js';
import { CLOCK_START } from '../../p4/scores.js';
import { sourceDigest } from '../../p4/source.js';

describe.each(Object.entries(PROFILES))('%s on Intel’s model', (profile, build) => {
  it('was last run with the current source', async () => {
    const { options, sourceDigest: ran } = await readRecording(profile);
    expect({ options, ran }, 'run make tofino-test').toEqual({
      options: build,
      ran: sourceDigest(build),
    });
  });

  it('gave the reference’s frames and counts, across the clock’s wrap', async () => {
    const { outputs, events, settings } = await readRecording(profile);
    const run = runsFor(build)[RECORDED_RUN];
    const script = writeScript(build, { ...run, settings });
    expect(differences(outputs, expectedOutputs(script.steps)).slice(0, 1)).toEqual([]);
    expect(events).toEqual(script.events);
    expect(script.references).toHaveLength(2);
    for (const { array, refilling } of script.references) {
      expect(array.now >>> 0).toBeLessThan(CLOCK_START + run.headStart);
      expect(Math.min(...Object.values(refilling))).toBeGreaterThan(0);
    }
    // So short a script may flush only one of its two pipes.
    for (const feat of build.compact ? [] : ['longKeyHits', 'flushedVictims'])
      expect(script.references.some(({ reached }) => reached[feat] > 0)).toBe(true);
  });
});

it('counts a frame that is wrong, missing or from another port', () => {
  const expected = { 1: ['aa', 'bb', 'cc'], 2: ['dd'] };
  expect(differences(expected, expected)).toEqual([]);
  const found = differences({ 1: ['aa', 'ee'], 2: ['dd'], 3: ['cc'] }, expected);
  expect(found.map((text) => text.split('\n')[0])).toEqual([
    'frame 1 of port 1',
    'frame 2 of port 1',
    'frame 0 of port 3',
  ]);
});
