import type { Socket } from 'node:dgram';
import type { Declare } from '../native.js';

/** Linux's calls for many datagrams at once. One set of buffers serves every socket of the thread. */

export interface Outgoing {
  datagram: Buffer;
  /** None on a connected socket. */
  to: { ip: number; port: number } | undefined;
}

/** The most datagrams in one call, and the most that the kernel splits one message into. */
const BATCH = 64;
const MAX_UDP_BYTES = 65_507;
/** Not a power of two, or every slot's start would fall in one set of the CPU's cache. */
const SLOT_BYTES = 2 ** 16 + 320;
const [AF_INET, SOL_UDP, UDP_SEGMENT, MSG_DONTWAIT] = [2, 17, 103, 0x40];

/** The 32-bit words of `struct mmsghdr`, on a 64-bit, little-endian machine. */
const Header = { Name: 0, NameBytes: 2, Vector: 4, Vectors: 6, Control: 8, ControlBytes: 10 };
const [HEADER_WORDS, LENGTH_WORD] = [16, 14];
/** Each message also has a `struct iovec`, a `struct sockaddr_in` and a `struct cmsghdr`, at these words. */
const Part = { Vector: 0, Address: 4, Control: 8 };
const PART_WORDS = 16;
const [ADDRESS_BYTES, CONTROL_BYTES, CONTROL_SPACE] = [16, 18, 24];

/** An array of `struct mmsghdr`, and all that it points to. Message `n` has slot `n` of the data. */
class Messages {
  readonly data = Buffer.allocUnsafeSlow(BATCH * SLOT_BYTES);
  readonly headers = new Uint32Array(new ArrayBuffer(4 * BATCH * HEADER_WORDS));
  readonly parts = new Uint32Array(new ArrayBuffer(4 * BATCH * PART_WORDS));
  readonly partBytes = new DataView(this.parts.buffer);
  readonly pointer: bigint;

  constructor(addressOf: (memory: ArrayBufferView) => bigint) {
    const { headers, parts, data } = this;
    const point = (words: Uint32Array, at: number, to: ArrayBufferView, offset: number): void =>
      new DataView(words.buffer).setBigUint64(4 * at, addressOf(to) + BigInt(offset), true);
    for (let at = 0; at < BATCH; at++) {
      const [header, part] = [at * HEADER_WORDS, at * PART_WORDS];
      point(headers, header + Header.Name, parts, 4 * (part + Part.Address));
      point(headers, header + Header.Vector, parts, 4 * (part + Part.Vector));
      point(headers, header + Header.Control, parts, 4 * (part + Part.Control));
      point(parts, part + Part.Vector, data, at * SLOT_BYTES);
      headers[header + Header.NameBytes] = ADDRESS_BYTES;
      headers[header + Header.Vectors] = 1;
      parts[part + Part.Vector + 2] = SLOT_BYTES;
      parts.set([CONTROL_BYTES, 0, SOL_UDP, UDP_SEGMENT], part + Part.Control);
    }
    this.pointer = addressOf(headers);
  }
}

/** Node has no public way to it. */
export function descriptorOf(socket: Socket): number | undefined {
  const state = Object.getOwnPropertySymbols(socket).find(
    ({ description }) => description === 'state symbol',
  );
  const { handle } = (state ? Reflect.get(socket, state) : {}) as { handle?: { fd?: number } };
  return handle?.fd !== undefined && handle.fd >= 0 ? handle.fd : undefined;
}

export class BatchCalls {
  private readonly incoming: Messages;
  private readonly outgoing: Messages;
  private readonly recvmmsg: (...values: unknown[]) => number;
  private readonly sendmmsg: (...values: unknown[]) => number;
  private readonly getsockopt: (...values: unknown[]) => number;
  /** Where each outgoing message starts in the list of datagrams, and where the last ends. */
  private readonly starts = new Uint32Array(BATCH + 1);

  constructor(declare: Declare, addressOf: (memory: ArrayBufferView) => bigint) {
    [this.incoming, this.outgoing] = [new Messages(addressOf), new Messages(addressOf)];
    this.recvmmsg = declare('int recvmmsg(int, void *, unsigned int, int, void *)');
    this.sendmmsg = declare('int sendmmsg(int, void *, unsigned int, int)');
    this.getsockopt = declare('int getsockopt(int, int, int, void *, void *)');
  }

  /** A kernel before 4.18 would pass over the request, and send the datagrams as one. */
  canSegment(descriptor: number): boolean {
    const [value, length] = [Buffer.alloc(4), Buffer.of(4, 0, 0, 0)];
    return this.getsockopt(descriptor, SOL_UDP, UDP_SEGMENT, value, length) === 0;
  }

  /** Returns how many there were. Each is a copy, which may be kept. */
  receive(descriptor: number, take: (datagram: Buffer, ip: number, port: number) => void): number {
    const { pointer, headers, partBytes, data } = this.incoming;
    const memory = data.buffer;
    const count = this.recvmmsg(descriptor, pointer, BATCH, MSG_DONTWAIT, null);
    for (let at = 0; at < count; at++) {
      const length = headers[at * HEADER_WORDS + LENGTH_WORD];
      const datagram = Buffer.allocUnsafe(length);
      datagram.set(new Uint8Array(memory, at * SLOT_BYTES, length));
      const address = 4 * (at * PART_WORDS + Part.Address);
      take(datagram, partBytes.getUint32(address + 4), partBytes.getUint16(address + 2));
    }
    return count;
  }

  /**
   * Sends from `first` on, as far as one call goes, and returns the place of the first that was not
   * sent. With `segments`, neighbours of one size and address go through the kernel's stack as one.
   */
  send(descriptor: number, list: readonly Outgoing[], first: number, segments: boolean): number {
    const { starts } = this;
    let count = 0;
    for (starts[0] = first; count < BATCH && starts[count] < list.length; count++)
      starts[count + 1] = this.pack(count, list, starts[count], segments ? BATCH : 1);
    const sent = this.sendmmsg(descriptor, this.outgoing.pointer, count, MSG_DONTWAIT);
    return starts[Math.max(0, sent)];
  }

  private pack(message: number, list: readonly Outgoing[], first: number, most: number): number {
    const { headers, parts, partBytes, data } = this.outgoing;
    const { to, datagram } = list[first];
    const size = datagram.length;
    const last = Math.min(list.length, first + Math.min(most, Math.floor(MAX_UDP_BYTES / size)));
    let next = first;
    do data.set(list[next].datagram, message * SLOT_BYTES + (next - first) * size);
    while (
      ++next < last &&
      size > 0 &&
      list[next].to === to &&
      list[next].datagram.length === size
    );
    const [header, part] = [message * HEADER_WORDS, message * PART_WORDS];
    parts[part + Part.Vector + 2] = (next - first) * size;
    parts[part + Part.Control + 4] = size;
    headers[header + Header.ControlBytes] = next - first > 1 ? CONTROL_SPACE : 0;
    headers[header + Header.NameBytes] = to ? ADDRESS_BYTES : 0;
    const address = 4 * (part + Part.Address);
    partBytes.setUint16(address, AF_INET, true);
    partBytes.setUint16(address + 2, to?.port ?? 0);
    partBytes.setUint32(address + 4, to?.ip ?? 0);
    return next;
  }
}

async function load(): Promise<BatchCalls | undefined> {
  if (process.platform !== 'linux' || !['x64', 'arm64'].includes(process.arch)) return undefined;
  const { koffi, nativeLibrary } = await import('../native.js');
  const libc = nativeLibrary(['libc.so.6', 'libc.so'], 'datagrams will go one at a time');
  return new BatchCalls(libc, (memory) => koffi.address(memory));
}

let loading: Promise<BatchCalls | undefined> | undefined;

/** Undefined on another system, and without koffi. */
export function loadBatchCalls(): Promise<BatchCalls | undefined> {
  return (loading ??= load().catch(() => undefined));
}
