import { createHash } from 'node:crypto';
import { join } from 'node:path';
import type { Address } from '../../common/address.js';
import { InputError } from '../../common/errors.js';
import { readUserFile } from '../../common/files.js';
import type { Monitor } from '../../common/monitor.js';
import { findTool } from '../../common/tools.js';
import type { TlsOptions } from '../../controlplane/p4runtime/channel.js';
import type { PipelineConfig } from '../../controlplane/p4runtime/messages.js';
import { BMV2_FILE, type Program } from '../../p4/program.js';
import { PADDED_VALUE_BYTES } from '../../p4/wire.js';
import { P4RuntimeServer } from '../p4runtime/server.js';
import { CPU_PORT } from '../ports.js';
import { invalid } from '../p4runtime/statuses.js';
import { Hooks } from './hooks.js';
import { type Mode, problemWith, readInterfaces, tagProblem } from './interfaces.js';
import { KernelDevice } from './kernel-device.js';
import { KernelProgram, LOOPBACK_INDEX, testRun } from './kernel-program.js';
import { checkCapabilities } from './libbpf.js';
import { objectFor } from './object.js';
import { PortWatch } from './port-watch.js';

interface XdpOptions {
  /** Ports 1, 2 and so on. */
  interfaces: readonly string[];
  /** The default is native where that is sound, but generic on a veth. */
  mode?: Mode;
  /** No other can be pushed, or whoever reached P4Runtime could put code in the kernel. */
  program: Program;
  p4runtime: Address;
  tls?: TlsOptions;
  monitor: Monitor;
  onWarning: (message: string) => void;
  onFailure: (error: Error) => void;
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
  const journal = JSON.parse(String(attached.program.readJournal()) || '{}') as Journal;
  return journal.identity === identity ? [attached.program, journal] : undefined;
}

/** An old program stops first: it must not serve on one port while writes pass it by on another. */
function stop(hooks: readonly Hooks[]): void {
  for (const { attached } of hooks) attached?.program.stop();
}

async function attach(
  kernel: KernelProgram,
  port: Hooks,
  { mode: given, onWarning }: XdpOptions,
): Promise<void> {
  const { ifname, isVeth } = port.link;
  const refusal = (mode: Mode): string | undefined => {
    const reason = port.attach(kernel, mode);
    return reason && `the kernel refused ${mode} XDP on ${ifname}: ${reason}`;
  };
  if (!given && !isVeth) {
    const problem = (await tagProblem(port.link)) ?? refusal('native');
    if (!problem) return;
    onWarning(`using generic XDP, which is slower, since ${problem}`);
  }
  const problem = refusal(given ?? 'generic');
  if (problem) throw new Error(`${problem}${given === 'native' ? '; try --mode generic' : ''}`);
}

async function install(
  kernel: KernelProgram,
  hooks: readonly Hooks[],
  isWide: boolean,
  options: XdpOptions,
): Promise<void> {
  kernel.listenOn(LOOPBACK_INDEX, { number: CPU_PORT, canGrow: false });
  stop(hooks);
  for (const [at, port] of hooks.entries()) {
    await attach(kernel, port, options);
    const canGrow = isWide && port.attached?.mode === 'generic';
    if (canGrow) port.addGrower(kernel.grow ?? -1);
    kernel.listenOn(port.link.ifindex, { number: at + 1, canGrow });
    kernel.sendOn(port.link.ifindex, at + 1);
  }
}

/**
 * Loads a build into the kernel, or takes over what a dead loader left, and serves P4Runtime for it.
 * What it defers leaves the interfaces as they were before any loader.
 */
export async function startXdpSwitch(
  options: XdpOptions,
  defer: (undo: () => unknown) => void,
): Promise<{ p4runtime: Address; server: P4RuntimeServer<KernelDevice> }> {
  const { folder, p4info, options: build } = options.program;
  if (options.interfaces.length >= CPU_PORT)
    throw new InputError(`port ${CPU_PORT} is the CPU port, so give fewer interfaces than that`);
  checkCapabilities();
  const json = await readUserFile(join(folder, BMV2_FILE));
  const elf = await objectFor(folder, json, options.onWarning);
  const links = await readInterfaces(options.interfaces);
  for (const link of links) {
    const problem = await problemWith({ ...link, mode: options.mode });
    if (problem) throw new InputError(problem);
  }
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
  if (!left) await install(kernel, hooks, isWide, options);
  const isForwarding = (): boolean => !!server.device?.pipeline.multicastGroups.size;
  const wiring = new PortWatch({ ...options, kernel, hooks, isForwarding });
  defer(() => wiring.close());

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
    packetOut: (frame) => testRun(kernel.descriptor, frame),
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
  await wiring.start();
  const p4runtime = await server.listen(options.p4runtime, options.tls);
  options.monitor.isReady = () => wiring.isSound;
  isOurs = true;
  return { p4runtime, server };
}
