import { readFileSync } from 'node:fs';
import { expect, onTestFinished } from 'vitest';
import { deploy } from '../../deploy/deployment.js';
import { PROFILES } from '../../p4/profiles.js';
import { fileWith } from '../support/files.js';
import { eventually } from '../support/tools.js';
import { buildOf, EXAMPLE, ROUND_DUE, tofinoServer } from './tofino-servers.js';

export async function deployTo(address, profile, config = EXAMPLE, source = undefined) {
  const deployment = await deploy({
    target: 'tofino',
    switch: address,
    config,
    program: buildOf(profile, source),
  });
  onTestFinished(() => deployment.stop());
  return deployment;
}

export async function expectProgrammed(profile) {
  const { target, ways } = PROFILES[profile];
  const [kind, cpuPort] = target === 'tofino' ? ['stratum', 320] : ['bf_switchd', 0];
  const { server, written, address } = await tofinoServer(kind, ways);
  const onTofino2 = readFileSync(EXAMPLE, 'utf8')
    .replace('server: stratum', `server: ${kind}`)
    .replace('cpuPort: 320', 'cpuPort: 0');
  const config = target === 'tofino' ? EXAMPLE : fileWith(onTofino2);
  expect((await deployTo(address, profile, config)).cache).toBe('10.0.0.2:7300');
  expect(written).toContainEqual({ cloneSession: 1, ports: [cpuPort], truncateTo: 0 });
  server.packetIn(ROUND_DUE);
  const settings = () => written.filter(({ table }) => table === 'settings');
  await eventually(() => expect(settings()).toHaveLength(2));
  expect(settings()[1].params.last_bucket).toBe(BigInt(PROFILES[profile].buckets - 1));
}
