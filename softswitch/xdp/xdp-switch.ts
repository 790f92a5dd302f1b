import { createHash } from 'node:crypto';
import { join } from 'node:path';
import type { Address } from '../../common/address.js';
import { InputError } from '../../common/errors.js';
import { readUserFile } from '../../common/files.js';
import { findTool } from '../../common/tools.js';
import type { PipelineConfig } from '../../controlplane/p4runtime/messages.js';
import { BMV2_FILE, type Program } from '../../p4/program.js';
import { PADDED_VALUE_BYTES } from '../../p4/wire.js';
import { P4RuntimeServer } from '../p4runtime-server.js';
import { CPU_PORT } from '../ports.js';
import { invalid } from '../statuses.js';
import { Hooks } from './hooks.js';
import { checkedInterfaces, forwardingProblem, type Mode } from './interfaces.js';
import { KernelDevice } from './kernel-device.js';
import { KernelProgram, LOOPBACK_INDEX, testRun } from './kernel-program.js';
import { checkCapabilities } from './libbpf.js';
import { objectFor } from './object.js';

const WATCH_MS = 1000;

export interface XdpOptions {
  /** Ports 1, 2 and so on. */
  interfaces: readonly string[];
  /** The default is native where the driver has it, but generic on a veth. */
  mode?: Mode;
  /** No other can be pushed, or whoever reached P4Runtime could put code in the kernel. */
  program: Program;
  p4runtime: Address;
  onWarning(message: string): void;
  onFailure(error: Error): void;
}

/** The kernel keeps this for the next loader: whose it is, the pipeline's cookie, and its entries. */
interface Journal {
  identity: string;
  cookie?: PipelineConfig['cookie'];
  entries: string;
}

/** Only a program that is on every interface can be taken over whole. */
function leftOn(hooks: readonly Hooks[], identity: string): [KernelProgram, Journal] | undefined {
  const [{ attached }] = hooks;
  if (!attached || hooks.some((other) => other.attached?.id !== attached.id)) return undefined;
  const kernel = new KernelProgram(attached.descriptor);
  const journal = JSON.parse(String(kernel.readJournal()) || '{}') as Journal;
  return journal.identity === identity ? [kernel, journal] : undefined;
}

/** An old program stops first: it must not serve on one port while writes pass it by on another. */
function stop(hooks: readonly Hooks[]): void {
  for (const { attached } of hooks)
    if (attached) new KernelProgram(attached.descriptor).writeTables();
}

function install(
  kernel: KernelProgram,
  hooks: readonly Hooks[],
  isWide: boolean,
  options: XdpOptions,
): void {
  kernel.listenOn(LOOPBACK_INDEX, { number: CPU_PORT, canGrow: false });
  stop(hooks);
  for (const [at, port] of hooks.entries()) {
    const { ifindex, ifname, isVeth } = port.link;
    const { mode = isVeth ? 'generic' : 'native' } = options;
    if (!port.attach(kernel, mode, mode === 'native' && !options.mode)) {
      options.onWarning(`${ifname} takes no native XDP, at least at its MTU; using generic XDP`);
      port.attach(kernel, 'generic');
    }
    const canGrow = isWide && port.attached?.mode === 'generic';
    if (canGrow) port.addGrower(kernel.grow ?? -1);
    kernel.listenOn(ifindex, { number: at + 1, canGrow });
    kernel.sendOn(ifindex, at + 1);
  }
}

function watch(
  kernel: KernelProgram,
  hooks: readonly Hooks[],
  options: XdpOptions,
): NodeJS.Timeout {
  const unwarned = new Set(hooks.map(({ link }) => link));
  return setInterval(() => {
    const lost = hooks.find((port) => !port.isIntact());
    if (lost) options.onFailure(new Error(`${lost.link.ifname} has gone, or lost its XDP program`));
    for (const link of [...unwarned].filter(({ ifindex }) => kernel.badChecksumsOn(ifindex) > 0)) {
      unwarned.delete(link);
      options.onWarning(
        `datagrams with bad checksums arrive on ${link.ifname}, and are not cached; if they come from a container or a virtual machine, turn its checksum offload off with ethtool -K DEVICE tx off`,
      );
    }
  }, WATCH_MS);
}

/**
 * Loads a build into the kernel, or takes over what a dead loader left, and serves P4Runtime for it.
 * What it defers leaves the interfaces as they were before any loader.
 */
export async function startXdpSwitch(
  options: XdpOptions,
  defer: (undo: () => unknown) => void,
): Promise<{ p4runtime: Address }> {
  const { folder, p4info, options: build } = options.program;
  if (options.interfaces.length >= CPU_PORT)
    throw new InputError(`port ${CPU_PORT} is the CPU port, so give fewer interfaces than that`);
  checkCapabilities();
  const json = await readUserFile(join(folder, BMV2_FILE));
  const elf = await objectFor(folder, json);
  const links = await checkedInterfaces(options.interfaces, options.mode);
  const isWide = build.valueBytes > PADDED_VALUE_BYTES;
  if (isWide && options.mode === 'native' && links.some(({ isVeth }) => isVeth))
    throw new InputError('native XDP on a veth has no room for long values; leave out --mode');
  if (!findTool('ethtool')) options.onWarning('ethtool is not on PATH, so offloads go unchecked');
  const hooks: Hooks[] = [];
  defer(() => hooks.forEach((port) => port.release()));
  for (const link of links) hooks.push(await Hooks.claim(link));

  const identity = createHash('sha256')
    .update(elf)
    .update(JSON.stringify([links.map(({ ifindex }) => ifindex), options.mode]))
    .digest('hex');
  const left = leftOn(hooks, identity);
  const kernel = left?.[0] ?? KernelProgram.load(elf);
  // A loader that cannot start leaves a working switch working.
  let isOurs = !left;
  defer(() => {
    if (!isOurs) return;
    stop(hooks);
    for (const port of hooks) port.detach();
  });
  if (!left) install(kernel, hooks, isWide, options);
  const ports = hooks.map(({ link, attached }) => ({ ...link, mode: attached?.mode ?? 'generic' }));
  const wiring = { ports: ports.length, forwardingProblem: await forwardingProblem(ports) };

  const publish = (device: KernelDevice): void => {
    const entries = device.save().toString('base64');
    const journal: Journal = { identity, cookie: device.config.cookie, entries };
    kernel.writeJournal(Buffer.from(JSON.stringify(journal)));
    device.pipeline.publish();
  };
  const server = new P4RuntimeServer<KernelDevice>({
    load: (config) => {
      if (config.p4DeviceConfig?.equals(json) && config.p4info?.equals(p4info))
        return new KernelDevice(config, kernel, wiring);
      throw invalid('this switch runs another build; give it the controller’s, as --program');
    },
    onCommit: (device) => {
      kernel.writeJournal(Buffer.alloc(0));
      device.pipeline.wipe();
      publish(device);
    },
    onWrite: publish,
    packetOut: (frame) => void testRun(kernel.descriptor, frame),
  });
  defer(() => server.close());
  const cookie = left?.[1].cookie;
  server.device = new KernelDevice({ p4info, p4DeviceConfig: json, cookie }, kernel, wiring);
  if (left) server.device.restore(Buffer.from(left[1].entries, 'base64'));
  publish(server.device);
  defer(
    kernel.onFrames((id, frame) => {
      const session = server.device?.pipeline.cloneSessions.get(id);
      if (id === 0 || session?.ports.length)
        server.packetIn(frame.subarray(0, session?.truncateTo || frame.length));
    }),
  );
  const p4runtime = await server.listen(options.p4runtime);
  const timer = watch(kernel, hooks, options);
  defer(() => clearInterval(timer));
  isOurs = true;
  return { p4runtime };
}
