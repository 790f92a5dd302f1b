import { once } from 'node:events';
import { Server, ServerCredentials, status } from '@grpc/grpc-js';
import { expect, it, onTestFinished } from 'vitest';
import { startBareBmv2 } from '../rigs/conformance/bmv2-lab.js';
import { pipelineIn } from '../rigs/conformance/lab.js';
import { parseConfig } from '../../controlplane/controller/config.js';
import { loadBlueprint, startController } from '../../controlplane/controller/start.js';
import { P4RuntimeClient } from '../../controlplane/p4runtime/index.js';
import { P4RUNTIME } from '../../controlplane/p4runtime/service.js';
import { eventually, itWith } from '../support/tools.js';
import { embeddedSwitch, linkTo } from './links.js';

const deadlineMs = 500;

function connect(options) {
  const client = new P4RuntimeClient({ deadlineMs, ...options });
  onTestFinished(() => client.close());
  return client;
}

async function bmv2() {
  const running = await startBareBmv2();
  onTestFinished(() => running.stop());
  const client = connect({ address: running.p4runtime, electionId: 9n });
  await client.whenPrimary();
  client.close();
  return { path: running.p4runtime.replace('unix:', '') };
}

/** Makes every bidder primary, and leaves the other calls to `handlers`. */
async function scriptedSwitch(handlers, options = {}) {
  const server = new Server();
  const stream = (call) => call.on('data', (bid) => call.write(bid));
  server.addService(P4RUNTIME, { stream, ...handlers });
  onTestFinished(() => server.forceShutdown());
  const port = await new Promise((resolve) =>
    server.bindAsync('127.0.0.1:0', ServerCredentials.createInsecure(), (_, bound) =>
      resolve(bound),
    ),
  );
  const client = connect({ address: `127.0.0.1:${port}`, ...options });
  await client.whenPrimary();
  const drops = [];
  client.on('disconnected', () => drops.push('disconnected'));
  return { client, drops };
}

for (const [name, start, needs] of [
  ['the embedded switch', embeddedSwitch, []],
  ['BMv2', bmv2, ['simple_switch_grpc']],
]) {
  itWith(...needs)(`has a standby take over when ${name} restarts with no FIN`, async () => {
    const link = await linkTo(await start());
    const restarted = await start();
    const primary = connect({ address: link.address, electionId: 2n, deadlineMs: 60_000 });
    await primary.whenPrimary();
    const config = parseConfig(
      {
        version: 1,
        switch: { address: link.address },
        size: 64,
        ports: [1, 2],
        backends: [{ address: '10.0.0.2:7300', port: 2 }],
      },
      'test',
    );
    const blueprint = await loadBlueprint(config);
    const client = { ...blueprint.client, deadlineMs };
    const { controller, close } = await startController({ ...blueprint, client }, 'silent');
    onTestFinished(close);
    await once(controller, 'standby');

    link.silence();
    link.target = restarted;
    primary.close();
    await eventually(async () => expect((await controller.status()).state).toBe('primary'));
  });
}

it('has an idle primary find the switch that restarted with no FIN', async () => {
  const link = await linkTo(await embeddedSwitch());
  const restarted = await embeddedSwitch();
  const client = connect({ address: link.address });
  await client.whenPrimary();
  const problems = [];
  client.on('problem', ({ message }) => problems.push(message));
  link.silence();
  link.target = restarted;
  await eventually(() => expect(problems).toContain('the switch has stopped answering'));
  await client.whenPrimary();
  expect(link.connections).toBeGreaterThan(1);
});

it('takes a new connection when it is told to reconnect', async () => {
  const link = await linkTo(await embeddedSwitch());
  const client = connect({ address: link.address, deadlineMs: 60_000 });
  await client.whenPrimary();
  link.silence();
  link.target = await embeddedSwitch();
  client.reconnect();
  await eventually(() => expect(client.standing).toBe('primary'));
  expect(link.connections).toBe(2);
});

it('keeps a switch that refuses the keepalive call', async () => {
  let calls = 0;
  const { drops } = await scriptedSwitch(
    {
      capabilities(_, answer) {
        calls++;
        answer({ code: status.UNIMPLEMENTED });
      },
    },
    { deadlineMs: 60_000 },
  );
  await eventually(() => expect(calls).toBeGreaterThan(2));
  expect(drops).toEqual([]);
});

it('keeps a switch that answers nothing while it loads a pipeline', async () => {
  let finishLoading;
  let ignored = 0;
  const { client, drops } = await scriptedSwitch({
    setPipeline: (_, answer) => (finishLoading = () => answer(null, {})),
    capabilities(_, answer) {
      if (!finishLoading) answer(null, {});
      else if (++ignored === 4) finishLoading();
    },
  });
  const pushed = client.pushPipeline(await pipelineIn());
  await eventually(() => expect(ignored).toBeGreaterThanOrEqual(4));
  await pushed;
  expect(drops).toEqual([]);
});
