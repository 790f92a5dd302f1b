import { expect, onTestFinished } from 'vitest';
import { deploy } from '../../deploy/deployment.js';
import { PROFILES } from '../../p4/profiles.js';
import { eventually } from '../support/tools.js';
import { buildOf, EXAMPLE, ROUND_DUE, tofinoServer } from './tofino-servers.js';

export async function deployTo(address, profile, config = EXAMPLE) {
  const deployment = await deploy({
    target: 'tofino',
    switch: address,
    config,
    program: buildOf(profile),
  });
  onTestFinished(() => deployment.stop());
  return deployment;
}

export async function expectProgrammed(profile) {
  const { server, written, address } = await tofinoServer('stratum', PROFILES[profile].ways);
  expect((await deployTo(address, profile)).cache).toBe('10.0.0.2:7300');
  expect(written).toContainEqual({ cloneSession: 1, ports: [320], truncateTo: 0 });
  server.packetIn(ROUND_DUE);
  const settings = () => written.filter(({ table }) => table === 'settings');
  await eventually(() => expect(settings()).toHaveLength(2));
  expect(settings()[1].params.last_bucket).toBe(BigInt(PROFILES[profile].buckets - 1));
}
