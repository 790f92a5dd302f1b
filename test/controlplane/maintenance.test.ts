import { expect, it } from 'vitest';
import { Maintenance } from '../../controlplane/maintenance/maintenance.js';
import { paperPlan } from '../../controlplane/maintenance/paper-plan.js';
import { SquidPlan } from '../../controlplane/maintenance/squid-plan.js';
import { EMPTY_LAG, HEADROOM } from '../../p4/scores.js';

function harness(plan) {
  const probes = [];
  const rounds = [];
  const link = {
    sendProbe: (probe) => probes.push(probe),
    finishRound: (round) => rounds.push(round),
  };
  const maintenance = new Maintenance(plan, link, 1, 0);
  const answerAll = (ageOfBucket) => {
    for (let probe; (probe = probes.shift());) {
      const ages = Array(plan.geometry.ways).fill(ageOfBucket(probe.bucket));
      maintenance.onAnswer({ id: probe.id, now: 5000, returns: 0, ages }, 0);
    }
  };
  return { maintenance, probes, rounds, answerAll };
}

const GEOMETRY = { ways: 4, buckets: 10_000 };

it('puts the level at the protected share’s quantile', () => {
  const plan = new SquidPlan(GEOMETRY);
  const { maintenance, rounds, answerAll } = harness(plan);
  maintenance.onRoundDue(0);
  answerAll((bucket) => HEADROOM + 16 * bucket);
  expect((rounds[0].settings.waterAge - HEADROOM) / 16 / 10_000).toBeCloseTo(
    plan.protectedShare,
    1,
  );
});

it('gives the paper’s rule a score instead of an age', () => {
  const { maintenance, rounds, answerAll } = harness(paperPlan(GEOMETRY));
  maintenance.onRoundDue(0);
  answerAll(() => HEADROOM + 100);
  expect(rounds[0].settings).toMatchObject({ waterScore: 4900, bonus: 5 });
});

it('keeps admitting when the sample is mostly empty slots', () => {
  const { maintenance, rounds, answerAll } = harness(new SquidPlan(GEOMETRY));
  maintenance.onRoundDue(0);
  answerAll(() => HEADROOM + EMPTY_LAG);
  expect(rounds[0].settings.waterAge).toBe(HEADROOM);
});

it('keeps under 64 probes in flight, resends lost ones, and counts a repeated answer once', () => {
  const { maintenance, probes, rounds, answerAll } = harness(paperPlan(GEOMETRY));
  maintenance.onRoundDue(0);
  expect(probes.length).toBeLessThan(64);
  const lost = probes.splice(0);
  maintenance.onTimer(maintenance.deadline);
  expect(probes.map(({ bucket }) => bucket)).toEqual([lost.at(-1).bucket]);
  probes.push(...lost);
  answerAll(() => HEADROOM);
  expect(rounds.map(({ ages }) => ages.length)).toEqual([1000]);
});

it('backs off while the switch is silent', () => {
  const { maintenance, probes } = harness(new SquidPlan(GEOMETRY));
  maintenance.onRoundDue(0);
  probes.length = 0;
  while (maintenance.deadline < 10_000) maintenance.onTimer(maintenance.deadline);
  expect(probes.length).toBeLessThan(10);
});

it.each([
  ['50 packets a second', 20, 0, { queued: 5, milliseconds: 1400 }],
  ['a long link', 0.01, 50, { queued: 32, milliseconds: 500 }],
])('paces its probes to %s', (_, serviceMs, linkMs, most) => {
  const [answers, rounds] = [[], []];
  let [time, freeAt, queued] = [0, 0, 0];
  const sendProbe = ({ id }) => {
    freeAt = Math.max(freeAt, time) + serviceMs;
    queued = Math.max(queued, answers.push({ id, at: freeAt + linkMs }));
  };
  const link = { firstWindow: 1, sendProbe, finishRound: (round) => rounds.push(round) };
  const maintenance = new Maintenance(new SquidPlan(GEOMETRY), link, 1, 0);
  maintenance.onRoundDue(0);
  for (let answer; (answer = answers.shift());) {
    maintenance.onTimer((time = answer.at));
    maintenance.onAnswer({ id: answer.id, now: 5000, returns: 0, ages: [0, 0, 0, 0] }, time);
  }
  expect([rounds.length, queued <= most.queued, time < most.milliseconds]).toEqual([1, true, true]);
});

it('runs a round by timer when the switch’s call is lost', () => {
  const { maintenance, probes } = harness(new SquidPlan(GEOMETRY));
  maintenance.onTimer(maintenance.deadline - 1);
  expect(probes).toHaveLength(0);
  maintenance.onTimer(maintenance.deadline);
  expect(probes.length).toBeGreaterThan(0);
});
