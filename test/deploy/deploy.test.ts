import { expect, it } from 'vitest';
import { p4squid } from '../support/cli.js';
import { scratch } from '../support/files.js';
import { describeDeployment } from './lifecycle.js';

describeDeployment('embedded');

it.each([
  [['--target', 'bmv2'], 1, /simple_switch_grpc is not on PATH; install/],
  [['--target', 'bmv2', '--value-bytes', '401'], 2, /BMv2 cannot answer with a value of over 400/],
  [['--target', 'xdp'], 1, /ip is not on PATH; install/],
  [['--value-bytes', '1025'], 2, /--value-bytes/],
  [['--store', 'mongo://x'], 2, /unknown kind of store "mongo"/],
  [['--c', '0.9'], 2, /c is for the paper’s rule/],
  [['--size', '1m'], 2, /holds 4 to 262144 slots/],
])('says in one line why deploy %j cannot start', async (flags, status, message) => {
  const outcome = await p4squid(['deploy', '--port', 0, ...flags], { env: { PATH: scratch } });
  expect([outcome.status, outcome.stderr.split('\n')]).toEqual([
    status,
    [expect.stringMatching(message), ''],
  ]);
});
