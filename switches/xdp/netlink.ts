import { closeSync, readSync, writeSync } from 'node:fs';
import { codeOf } from '../../common/errors.js';
import { koffi } from '../../common/native.js';
import { check, libc } from './libbpf.js';

/** What the kernel says of interfaces that `ip` does not pass on. */

const [NETLINK, RAW, NON_BLOCKING, CLOSE_ON_EXEC] = [16, 3, 0x800, 0x80000];
const Protocol = { route: 0, generic: 16 };
const [LINKS, IPV4_ADDRESSES, IPV6_ADDRESSES] = [0x1, 0x10, 0x100];
const [REQUEST, ERROR] = [1, 2];
/** The netlink header and the generic one. */
const HEAD_BYTES = 20;
const Families = { id: 16, get: 3, idAttribute: 1, nameAttribute: 2 };
const Netdev = { get: 1, ifindexAttribute: 1, featuresAttribute: 3 };
/** To redirect frames, and to send those that another interface redirects. */
const REDIRECT_FEATURES = 2 | 4;

const socket = libc('int socket(int family, int type, int protocol)');
const bind = libc('int bind(int socket, const void *address, uint32_t bytes)');

function open(protocol: number): number {
  const descriptor = socket(NETLINK, RAW | NON_BLOCKING | CLOSE_ON_EXEC, protocol);
  return check(descriptor < 0 ? -koffi.errno() : descriptor, 'open a netlink socket');
}

const padded = (bytes: number): number => 4 * Math.ceil(bytes / 4);

/** Sends a command with one attribute. Returns one of the reply's, or nothing after an error. */
function ask(
  [family, command]: [number, number],
  [kind, value]: [number, Buffer],
  wanted: number,
): Buffer | undefined {
  const request = Buffer.alloc(HEAD_BYTES + 4 + padded(value.length));
  request.writeUInt16LE(
    REQUEST,
    request.writeUInt16LE(family, request.writeUInt32LE(request.length)),
  );
  request[HEAD_BYTES - 4] = command;
  value.copy(
    request,
    request.writeUInt16LE(kind, request.writeUInt16LE(4 + value.length, HEAD_BYTES)),
  );
  const [descriptor, reply] = [open(Protocol.generic), Buffer.alloc(2 ** 13)];
  try {
    writeSync(descriptor, request);
    // The kernel has answered by the time the write returns.
    const end = readSync(descriptor, reply);
    if (reply.readUInt16LE(4) === ERROR) return undefined;
    for (let at = HEAD_BYTES; at < end; at += padded(reply.readUInt16LE(at)))
      if (reply.readUInt16LE(at + 2) === wanted) return reply.subarray(at + 4);
    return undefined;
  } finally {
    closeSync(descriptor);
  }
}

/** Whether native XDP can forward to and from it. Before Linux 6.3, the kernel does not say. */
export function takesRedirects(ifindex: number): boolean | undefined {
  const name = Buffer.from('netdev\0');
  const family = ask(
    [Families.id, Families.get],
    [Families.nameAttribute, name],
    Families.idAttribute,
  );
  if (!family) return undefined;
  const index = Buffer.from(Uint32Array.of(ifindex).buffer);
  const features = ask(
    [family.readUInt16LE(), Netdev.get],
    [Netdev.ifindexAttribute, index],
    Netdev.featuresAttribute,
  );
  return features && (features[0] & REDIRECT_FEATURES) === REDIRECT_FEATURES;
}

/** Hears of each change to an interface's settings, offloads or addresses. */
export class LinkChanges {
  private readonly descriptor = open(Protocol.route);
  private readonly discarded = Buffer.alloc(1);

  constructor() {
    const address = Uint32Array.of(NETLINK, 0, LINKS | IPV4_ADDRESSES | IPV6_ADDRESSES);
    const result = bind(this.descriptor, address, address.byteLength);
    check(result < 0 ? -koffi.errno() : 0, 'watch the interfaces');
  }

  /** Whether there has been any since the last call. */
  take(): boolean {
    for (let hasChanged = false; ; hasChanged = true) {
      try {
        readSync(this.descriptor, this.discarded);
      } catch (error) {
        // Any other error says that there were too many to keep.
        return hasChanged || codeOf(error) !== 'EAGAIN';
      }
    }
  }

  close(): void {
    closeSync(this.descriptor);
  }
}
