import { messageOf } from '../../common/errors.js';
import type { Monitor } from '../../common/monitor.js';
import type { Hooks } from './hooks.js';
import {
  forwardingProblem,
  type Port,
  problemWith,
  readInterfaces,
  tagProblem,
} from './interfaces.js';
import type { KernelProgram } from './kernel-program.js';
import { LinkChanges } from './netlink.js';

const WATCH_MS = 1000;

interface Watched {
  kernel: KernelProgram;
  hooks: readonly Hooks[];
  monitor: Monitor;
  /** Whether a controller has had the P4 program forward. */
  isForwarding(): boolean;
  onFailure: (error: Error) => void;
}

/** Checks the ports again whenever an interface changes, and reports what would lose frames or hits. */
export class PortWatch {
  /** Why the P4 program cannot be what forwards, if it cannot. */
  forwardingProblem?: string;
  private portProblems: (string | undefined)[] = [];
  /** No fault of the port's, on a network that has no VLANs. */
  private tagProblems: (string | undefined)[] = [];
  private readonly changes = new LinkChanges();
  private timer?: NodeJS.Timeout;
  private isClosed = false;

  constructor(private readonly watched: Watched) {}

  get ports(): number {
    return this.watched.hooks.length;
  }

  get isSound(): boolean {
    return !this.forwardingFault && !this.portProblems.some(Boolean);
  }

  async start(): Promise<void> {
    await this.check();
    await this.watch();
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
    this.changes.close();
  }

  private get forwardingFault(): string | undefined {
    return this.watched.isForwarding() ? this.forwardingProblem : undefined;
  }

  private watchSoon(): void {
    if (!this.isClosed) this.timer = setTimeout(() => void this.watch(), WATCH_MS);
  }

  private async watch(): Promise<void> {
    const { kernel, hooks, monitor, onFailure } = this.watched;
    const lost = hooks.find((port) => !port.isIntact());
    if (lost) {
      onFailure(new Error(`${lost.link.ifname} has gone, or lost its XDP program`));
      return;
    }
    // A failure to look must not stop a switch that works.
    if (this.changes.take())
      monitor.report('checks', await this.check().then(() => undefined, messageOf));
    monitor.report('forwarding', this.forwardingFault);
    for (const [at, { link }] of hooks.entries()) {
      monitor.report(`port ${link.ifname}`, this.portProblems[at]);
      monitor.report(`tags ${link.ifname}`, this.tagProblems[at]);
      if (kernel.badChecksumsOn(link.ifindex) === 0) continue;
      monitor.report(
        `checksums ${link.ifname}`,
        `datagrams with bad checksums arrive on ${link.ifname}, and are not cached; if they come from a container or a virtual machine, turn its checksum offload off with ethtool -K DEVICE tx off`,
      );
    }
    this.watchSoon();
  }

  private async check(): Promise<void> {
    const { hooks } = this.watched;
    const links = await readInterfaces(hooks.map(({ link }) => link.ifname));
    const ports = links.map((link, at): Port => ({ ...link, mode: hooks[at].attached?.mode }));
    this.portProblems = await Promise.all(ports.map(problemWith));
    this.tagProblems = await Promise.all(
      ports.map(async (port) => (port.mode === 'native' ? tagProblem(port) : undefined)),
    );
    this.forwardingProblem = await forwardingProblem(ports);
  }
}
