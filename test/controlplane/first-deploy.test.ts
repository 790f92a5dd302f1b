import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { parseConfig } from '../../controlplane/controller/config.js';
import { Controller } from '../../controlplane/controller/controller.js';
import { EVENTS } from '../../controlplane/controller/entries.js';
import { loadBlueprint } from '../../controlplane/controller/start.js';
import { P4RuntimeError } from '../../controlplane/p4runtime/index.js';
import { launch } from '../deploy/commands.js';
import { p4squid } from '../support/cli.js';
import { fileWith } from '../support/files.js';
import { eventually } from '../support/tools.js';
import { buildOf, ROUND_DUE, tofinoServer } from './tofino-servers.js';

function configFor({ address }, changes = {}, profile = 'kv') {
  const first = changes.cpuPort === 0 ? 8 : 256;
  return {
    version: 1,
    switch: { address, cpuPort: 320, ...changes },
    program: buildOf(profile),
    ports: [first, first + 4],
    routes: [{ mac: '00:00:00:00:00:01', port: first }],
    backends: [{ address: '10.0.0.2:7300', port: first + 4 }],
  };
}

/** `outcome` is 'primary', or why the controller gave up. */
async function control(config) {
  const warnings = [];
  const log = { info() {}, debug() {}, warn: (message) => warnings.push(message) };
  const controller = new Controller(await loadBlueprint(parseConfig(config, 'test')), log);
  onTestFinished(() => controller.close());
  const [outcome = 'primary'] = await Promise.race([
    once(controller, 'primary'),
    once(controller, 'refused'),
  ]);
  return { controller, outcome, warnings };
}

function failing(code, message, times = Infinity) {
  return () => {
    if (times-- > 0) throw new P4RuntimeError(code, message);
  };
}

const deployFlags = (tofino) => [
  ...['deploy', '--target', 'tofino', '--port', 0],
  ...['--config', fileWith(JSON.stringify(configFor(tofino)))],
];

it.each([{}, { deviceId: 0 }])(
  'programs bf_switchd’s device 0 at full width, given %j, and says that its ports are gone',
  async (changes) => {
    const tofino = await tofinoServer('bf_switchd', 4);
    const { outcome, warnings } = await control(
      configFor(tofino, { server: 'bf_switchd', ...changes }),
    );
    expect(outcome).toBe('primary');
    expect(warnings).toEqual([expect.stringContaining('removed the switch’s ports')]);
  },
);

it('runs rounds from the counters where Stratum cannot clone to Tofino 2’s CPU port', async () => {
  const tofino = await tofinoServer('stratum', 4);
  const { controller, outcome } = await control(configFor(tofino, { cpuPort: 0 }, 'kv2'));
  expect(outcome).toBe('primary');
  let rounds = 0;
  controller.on('roundStart', () => rounds++);
  async function count(events) {
    tofino.counts = EVENTS.map((event) => events[event] ?? 0);
    const { counterReads } = tofino;
    await eventually(() => expect(tofino.counterReads).toBeGreaterThan(counterReads + 1));
    return rounds;
  }
  const due = Number(tofino.written.find(({ table }) => table === 'settings').params.round_misses);
  expect(await count({})).toBe(0);
  expect(await count({ hits: due, fills: due - 3, refusals: 1, overtaken: 1 })).toBe(0);
  expect(await count({ hits: due, fills: due - 2, refusals: 1, overtaken: 1 })).toBe(1);
});

it.each([
  ['UNKNOWN', 1],
  ['INTERNAL', 1],
  ['INVALID_ARGUMENT', 1],
  ['PERMISSION_DENIED', 2],
])('gives up on a pipeline that is refused with %s, at push %d', async (code, pushes) => {
  const tofino = await tofinoServer('stratum', 4, { onPush: failing(code, 'wrong chip') });
  const { outcome } = await control(configFor(tofino));
  expect(outcome).toMatch(/refused the pipeline: .* wrong chip/);
  expect(tofino.pushes).toBe(pushes);
});

it.each([
  ['UNAVAILABLE', 2],
  ['PERMISSION_DENIED', 1],
])('outlasts %s, %d in a row', async (code, times) => {
  const tofino = await tofinoServer('stratum', 4, { onPush: failing(code, 'wait', times) });
  expect((await control(configFor(tofino))).outcome).toBe('primary');
});

it('tries again, with no second push, when a late write has got there first', async () => {
  const tofino = await tofinoServer('stratum', 4, { onWrite: failing('ALREADY_EXISTS', '', 1) });
  expect([(await control(configFor(tofino))).outcome, tofino.pushes]).toEqual(['primary', 1]);
});

it('gives up on a device that the switch does not have', async () => {
  const { outcome } = await control(configFor(await tofinoServer('stratum', 4), { deviceId: 7 }));
  expect(outcome).toMatch(/refused device 7: .*NOT_FOUND/);
});

it('stops a deploy whose table will not load, with the switch’s reason', async () => {
  const full = failing('OUT_OF_RANGE', 'no room');
  const onWrite = ({ table }) => table === 'mac_routes' && full();
  const tofino = await tofinoServer('stratum', 4, { onWrite });
  expect(await p4squid(deployFlags(tofino))).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^p4squid: .*refused the table mac_routes: .* no room\n$/),
  });
});

it('stops a running deploy when the switch refuses its pipeline later', async () => {
  const tofino = await tofinoServer('stratum', 4);
  const { ready, output, closed } = launch(deployFlags(tofino));
  await ready();
  // The switch loses its pipeline, which the next round finds out.
  tofino.onPush = failing('UNKNOWN', 'wrong chip');
  tofino.server.device.config.cookie = undefined;
  tofino.onWrite = failing('NOT_FOUND', 'no such table');
  tofino.server.packetIn(ROUND_DUE);
  expect(await closed).toEqual([1, null]);
  expect(output.stderr).toMatch(/p4squid: .*refused the pipeline: .* wrong chip\n$/);
  expect(output.stderr).not.toContain('restarting');
  expect(tofino.pushes).toBe(2);
});
