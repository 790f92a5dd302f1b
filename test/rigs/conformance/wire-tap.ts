import { koffi, nativeLibrary } from '../../../common/native.js';

const SNAPSHOT_BYTES = 2 ** 14;
const ERROR_BYTES = 256;
const INCOMING = 1;
/** A pcap_pkthdr starts with a timeval, which is two longs. */
const LENGTH_AT = 2 * koffi.sizeof('long');

const declare = nativeLibrary(['libpcap.so.0.8', 'libpcap.so.1'], 'install libpcap');
const pcap = {
  create: declare<unknown>('void *pcap_create(const char *device, void *error)'),
  setSnapshot: declare('int pcap_set_snaplen(void *pcap, int bytes)'),
  setImmediate: declare('int pcap_set_immediate_mode(void *pcap, int on)'),
  activate: declare('int pcap_activate(void *pcap)'),
  setDirection: declare('int pcap_setdirection(void *pcap, int direction)'),
  setNonblocking: declare('int pcap_setnonblock(void *pcap, int on, void *error)'),
  descriptor: declare('int pcap_get_selectable_fd(void *pcap)'),
  next: declare('int pcap_next_ex(void *pcap, _Out_ void **header, _Out_ void **frame)'),
  inject: declare('int pcap_inject(void *pcap, const void *frame, size_t bytes)'),
  error: declare<string>('const char *pcap_geterr(void *pcap)'),
  close: declare('void pcap_close(void *pcap)'),
};

/** Sends and receives whole frames on an interface. Unlike a bare socket, libpcap keeps VLAN tags. */
export class WireTap {
  private readonly handle: unknown;
  private readonly poll: { close(): void };

  constructor(
    private readonly device: string,
    onFrame: (frame: Buffer) => void,
  ) {
    const handle = (this.handle = pcap.create(device, Buffer.alloc(ERROR_BYTES)));
    pcap.setSnapshot(handle, SNAPSHOT_BYTES);
    pcap.setImmediate(handle, 1);
    this.check(pcap.activate(handle));
    this.check(pcap.setDirection(handle, INCOMING));
    this.check(pcap.setNonblocking(handle, 1, Buffer.alloc(ERROR_BYTES)));
    this.poll = koffi.node.poll(pcap.descriptor(handle), { readable: true }, () => {
      const [header, frame] = [[null], [null]];
      while (pcap.next(handle, header, frame) === 1) {
        const bytes = koffi.decode(header[0], LENGTH_AT, 'uint32') as number;
        onFrame(Buffer.from(koffi.decode(frame[0], 'uint8', bytes) as Uint8Array));
      }
    });
  }

  send(frame: Buffer): void {
    this.check(pcap.inject(this.handle, frame, frame.length));
  }

  close(): void {
    this.poll.close();
    pcap.close(this.handle);
  }

  private check(status: number): void {
    if (status < 0) throw new Error(`cannot use ${this.device}: ${pcap.error(this.handle)}`);
  }
}
