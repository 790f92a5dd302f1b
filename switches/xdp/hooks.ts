import { once } from 'node:events';
import { createServer, type Server } from 'node:net';
import { codeOf } from '../../common/errors.js';
import type { Interface, Mode } from './interfaces.js';
import { KernelProgram, NAMES, programName } from './kernel-program.js';
import { bpf, check, hasCapability, reasonFor } from './libbpf.js';

const MODE_FLAGS = { generic: 2, native: 4 };
const [IF_NONE, OFFLOADED, REPLACE] = [1, 8, 16];
const TCX_INGRESS = 46;
const BEFORE_OTHERS = 8;

/** Makes the kernel act only if this program is still the one there. */
function expecting(descriptor: number): Buffer {
  const options = Buffer.alloc(16);
  options.writeUInt32LE(options.length);
  options.writeInt32LE(descriptor, 8);
  return options;
}

/**
 * An interface's XDP hook, and its tc hook. What is put there outlives this process, so that traffic
 * goes on if it is killed.
 */
export class Hooks {
  /** Our program that is there now, perhaps from an earlier loader. */
  attached?: { id: number; program: KernelProgram; mode: Mode };

  private constructor(
    readonly link: Interface,
    private readonly claim: Server,
  ) {}

  /** Fails if another program has the interface, or a loader that is still alive. */
  static async claim(link: Interface): Promise<Hooks> {
    // Such a name belongs to the network namespace, and is freed when its process dies.
    const claim = createServer((socket) => socket.destroy()).listen(
      `\0p4squid-xdp-${link.ifindex}`,
    );
    await once(claim, 'listening').catch((error: unknown) => {
      if (codeOf(error) !== 'EADDRINUSE') throw error;
      throw new Error(`another p4squid switch is running on ${link.ifname}; stop it first`);
    });
    const hooks = new Hooks(link, claim);
    try {
      hooks.look();
    } catch (error) {
      hooks.release();
      throw error;
    }
    return hooks;
  }

  /** Returns the kernel's reason, if it refuses. */
  attach(program: KernelProgram, mode: Mode): string | undefined {
    if (this.attached?.mode !== mode) this.detach();
    const old = this.attached && expecting(this.attached.program.descriptor);
    const flags = MODE_FLAGS[mode] | (old ? REPLACE : IF_NONE);
    const result = bpf.attachXdp(this.link.ifindex, program.descriptor, flags, old ?? null);
    if (result < 0) return reasonFor(result);
    this.attached = { id: this.idIn(MODE_FLAGS[mode]), program, mode };
    this.removeGrowers();
    return undefined;
  }

  addGrower(descriptor: number): void {
    check(
      bpf.attach(descriptor, this.link.ifindex, TCX_INGRESS, BEFORE_OTHERS),
      `put a tc program on ${this.link.ifname}`,
      'values over 128 bytes need Linux 6.6 or later, or native XDP',
    );
  }

  /** If the interface has gone, or someone has taken it from us, there is nothing to undo. */
  detach(): void {
    if (!this.attached) return;
    const { program, mode } = this.attached;
    const { ifindex } = this.link;
    bpf.attachXdp(ifindex, -1, MODE_FLAGS[mode] | REPLACE, expecting(program.descriptor));
    this.attached = undefined;
    if (program.grow === undefined) this.removeGrowers();
    else bpf.detach(program.grow, ifindex, TCX_INGRESS);
  }

  /** Whether our program is still there. */
  isIntact(): boolean {
    const { attached } = this;
    return attached !== undefined && this.idIn(MODE_FLAGS[attached.mode]) === attached.id;
  }

  release(): void {
    this.claim.close();
  }

  private idIn(modeFlag: number): number {
    const id = new Uint32Array(1);
    bpf.queryXdp(this.link.ifindex, modeFlag, id);
    return id[0];
  }

  private look(): void {
    const { ifname } = this.link;
    for (const [mode, flag] of Object.entries({ ...MODE_FLAGS, offloaded: OFFLOADED })) {
      const id = this.idIn(flag);
      if (id === 0) continue;
      if (!hasCapability('CAP_SYS_ADMIN'))
        throw new Error(
          `${ifname} already has an XDP program (id ${id}); to look at it, and take over if a killed loader left it, this one needs CAP_SYS_ADMIN`,
        );
      const descriptor = check(bpf.programById(id), `open the XDP program on ${ifname}`);
      const name = programName(descriptor);
      if (name !== NAMES.xdp)
        throw new Error(
          `${ifname} already has an XDP program, ${name || 'unnamed'} (id ${id}), and p4squid never replaces one; stop what loaded it, or use another interface`,
        );
      this.attached = { id, program: new KernelProgram(descriptor), mode: mode as Mode };
    }
  }

  /** Those of earlier loaders. */
  private removeGrowers(): void {
    const { ifindex } = this.link;
    const [ids, count] = [new Uint32Array(64), Uint32Array.of(64)];
    if (bpf.query(ifindex, TCX_INGRESS, 0, new Uint32Array(1), ids, count) < 0) return;
    for (const descriptor of Array.from(ids.subarray(0, count[0]), (id) => bpf.programById(id)))
      if (descriptor >= 0 && programName(descriptor) === NAMES.grow)
        bpf.detach(descriptor, ifindex, TCX_INGRESS);
  }
}
