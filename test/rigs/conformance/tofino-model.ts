import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, open, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { formatAddress } from '../../../common/address.js';
import { InputError } from '../../../common/errors.js';
import { requireTool } from '../../../common/tools.js';
import { ip } from '../../../deploy/namespaces.js';
import type { BuildOptions } from '../../../p4/build-options.js';
import { hostSideOf } from './cabled-lab.js';
import { labFor } from './network.js';

/** Intel's model of a chip and its driver, started as open-p4studio's own scripts start them. */

const ADVICE = 'see "The model and the driver" in docs/tofino.md';
const LOGS = 'build/tofino-model';

export interface Model {
  /** Rejects if the model or the driver ends. */
  failure: Promise<never>;
  stop: () => Promise<void>;
}

async function addCables(ports: readonly number[]): Promise<void> {
  // The model and the driver listen on every interface.
  if ((await ip('-oneline address show scope global')) !== '')
    throw new InputError('this needs a network namespace of its own; run make tofino-test');
  await ip('link set lo up');
  for (const port of ports) {
    await ip(`link add port${port} type veth peer name ${hostSideOf(port)}`);
    for (const device of [`port${port}`, hostSideOf(port)]) {
      await ip(`link set ${device} addrgenmode none`).catch(() => undefined);
      await ip(`link set ${device} up`);
    }
  }
}

export async function startModel(build: BuildOptions): Promise<Model> {
  const [model, driver] = ['tofino-model', 'bf_switchd'].map((name) => requireTool(name, ADVICE));
  const { ports, switch: server } = labFor(build).config;
  const chip = build.target;
  const install = process.env.SDE_INSTALL ?? dirname(dirname(driver));
  await addCables(ports);
  await mkdir(LOGS, { recursive: true });
  const portMap = { PortToIf: ports.map((port) => ({ device_port: port, if: `port${port}` })) };
  await writeFile(join(LOGS, 'ports.json'), JSON.stringify(portMap));
  const log = await open(join(LOGS, 'output.log'), 'w');
  const children = [
    [
      model,
      ...['--chip-type', chip === 'tofino' ? '2' : '5', '-f', 'ports.json'],
      ...['--logs-disable', '--no-cli'],
    ],
    [
      driver,
      ...['--conf-file', join(install, 'share/p4/targets', chip, `${chip}_skip_p4.conf`)],
      ...['--init-mode=cold', '--skip-p4', '--background', '--server-listen-local-only'],
      ...['--p4rt-server', formatAddress(server.address)],
    ],
  ].map(([command, ...args]) =>
    spawn(command, [...args, '--install-dir', install], {
      cwd: LOGS,
      stdio: ['ignore', log.fd, log.fd],
    }),
  );
  await log.close();
  const kill = (): void => children.forEach((child) => child.kill('SIGKILL'));
  // They hold gigabytes, and would outlive a run that is interrupted.
  process.once('exit', kill);
  const exits = children.map((child) => once(child, 'exit'));
  return {
    failure: Promise.race(exits).then(() => {
      throw new Error(`the model or its driver has stopped; see ${resolve(LOGS)}`);
    }),
    stop: async () => {
      process.off('exit', kill);
      kill();
      await Promise.all(exits);
      for (const port of ports) await ip(`link delete port${port}`);
    },
  };
}
