import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { startBmv2Lab } from '../rigs/conformance/bmv2-lab.js';
import { EmbeddedLab } from '../rigs/conformance/lab.js';
import { differences, expectedOutputs } from '../rigs/conformance/outputs.js';
import { play } from '../rigs/conformance/play.js';
import { CLOCK_START, SCORE_RULES } from '../../p4/scores.js';
import { ROOT } from '../support/files.js';

/** Small builds of each rule, which `make p4` makes. */
export const RULE_BUILDS = SCORE_RULES.map((rule) => join(ROOT, 'test/fixtures/builds', rule));

export function expectSame(actual, expected) {
  expect(differences(actual, expected).slice(0, 1)).toEqual([]);
}

export async function checkEmbedded({ steps, references }, pipeline, prepare = undefined) {
  const [reference] = references;
  const lab = new EmbeddedLab(pipeline);
  const { registers, counters } = lab.device.pipeline;
  prepare?.(registers);
  expectSame(await play(steps, lab), expectedOutputs(steps));
  const { ways, buckets, scores, now } = reference.array;
  for (let way = 0; way < ways; way++) {
    const modelled = Uint32Array.from(
      { length: buckets },
      (_, bucket) => scores[bucket * ways + way],
    );
    expect(registers.get(`SquidIngress.SquidCache.way${way}.scores`).slice(0, buckets)).toEqual(
      modelled,
    );
  }
  const { ghosts } = reference.array;
  if (ghosts) expect([...registers.get('ghosts').slice(0, ghosts.length)]).toEqual([...ghosts]);
  expect(registers.get('stripes')).toEqual(reference.stripes);
  expect(registers.get('clock')[0]).toBe((now - CLOCK_START) >>> 0);
  expect([...counters.get('events').packets]).toEqual(reference.events);
  // The script must have reached every outcome.
  expect(Math.min(...reference.events)).toBeGreaterThan(0);
}

export async function onBmv2(steps, pipeline) {
  const lab = await startBmv2Lab(pipeline);
  onTestFinished(() => lab.close());
  return play(steps, lab);
}
