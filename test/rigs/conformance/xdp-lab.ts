import { closeSync, openSync } from 'node:fs';
import { nativeLibrary } from '../../../common/native.js';
import { cabledLab } from './cabled-lab.js';
import { LAB_CONFIG } from './network.js';
import type { LabSwitch } from './play.js';
import { contentsOf } from '../../../controlplane/controller/entries.js';
import { P4RuntimeClient } from '../../../controlplane/p4runtime/client.js';
import { addControlCable, addHome, launchIn } from '../../../deploy/cabled.js';
import { Fleet } from '../../../deploy/fleet.js';
import { addCable, freeSubnet, ip } from '../../../deploy/namespaces.js';
import { ourCommand } from '../../../deploy/service.js';
import { flagsFor } from '../../../deploy/target.js';
import { pipelineIn } from './lab.js';

const setNamespace = nativeLibrary(
  ['libc.so.6'],
  'this needs Linux',
)('int setns(int fd, int kind)');

/** What `open` opens stays in the namespace. */
function within<T>(namespace: string, open: () => T): T {
  const [ours, theirs] = ['/proc/thread-self/ns/net', `/run/netns/${namespace}`].map((path) =>
    openSync(path, 'r'),
  );
  try {
    if (setNamespace(theirs, 0) < 0) throw new Error(`cannot enter ${namespace}`);
    return open();
  } finally {
    setNamespace(ours, 0);
    for (const descriptor of [ours, theirs]) closeSync(descriptor);
  }
}

/** Programs a running switch, whose cables end in the namespace. */
export async function labAround(
  fleet: Fleet,
  { namespace, p4runtime, program }: Record<'namespace' | 'p4runtime' | 'program', string>,
): Promise<LabSwitch> {
  const client = new P4RuntimeClient({ address: p4runtime });
  fleet.defer(() => client.close());
  await client.whenPrimary(AbortSignal.timeout(60_000));
  await client.pushPipeline(await pipelineIn(program));
  for (const [collection, wanted] of contentsOf(LAB_CONFIG)) await client.sync(collection, wanted);
  const lab = within(namespace, () => cabledLab(client, LAB_CONFIG));
  fleet.defer(lab.close.bind(lab));
  return lab;
}

/** The real `p4squid switch`, on veths in a namespace of its own. Play to it one frame at a time. */
export async function startXdpLab(
  program: string,
  mode = 'generic',
): Promise<LabSwitch & { namespace: string }> {
  const fleet = new Fleet(undefined, () => undefined);
  try {
    const namespace = await addHome(fleet, 'lab');
    const p4runtime = `${await addControlCable(namespace, freeSubnet())}:9559`;
    for (const port of LAB_CONFIG.ports) {
      await addCable({ namespace, device: `port${port}` }, { namespace, device: `host${port}` });
      await ip(
        `netns exec ${namespace} ethtool -K host${port} gro ${mode === 'native' ? 'on' : 'off'} txvlan off`,
      );
      await ip(`netns exec ${namespace} ethtool -K port${port} rxvlan off`);
    }
    const interfaces = LAB_CONFIG.ports.map((port) => `port${port}`).join();
    const flags = flagsFor({ interfaces, program, mode, p4runtime });
    await fleet.start(
      fleet.add('switch', () => launchIn(namespace, ourCommand(['switch', ...flags]))),
    );
    const lab = await labAround(fleet, { namespace, p4runtime, program });
    return Object.assign(lab, { namespace, close: () => fleet.dismantle() });
  } catch (error) {
    await fleet.dismantle();
    throw error;
  }
}
