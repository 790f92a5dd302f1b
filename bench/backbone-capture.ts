import { createWriteStream, existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { mix32, Random } from '../sketches/random.js';
import { ZipfSampler } from '../traces/zipf.js';
import { WORK } from './harness.js';

const SOURCES = 1_200_000;
const FLOWS_PER_SOURCE = 4;
const MEAN_GAP_NANOSECONDS = 2000;
const BLOCK_PACKETS = 2 ** 14;
const RECORD_HEADER_BYTES = 16;
const MAX_RECORD_BYTES = RECORD_HEADER_BYTES + 40 + 20;
const TCP = 6;
const UDP = 17;
const SERVICES = [443, 443, 443, 443, 80, 80, 53, 22];
/** Little-endian pcap 2.4 with nanosecond time stamps, of link type 101: raw IP. */
const FILE_HEADER = Buffer.from('4d3cb2a1020004000000000000000000ffff000065000000', 'hex');

/** Packets cut after the transport header. A flow's fixed fields are all hashes of its number. */
class Backbone {
  private readonly random = new Random(1);
  private readonly sources = new ZipfSampler(SOURCES, 1);
  /** Payload bytes so far, by flow, which move its sequence numbers on. */
  private readonly sent = new Int32Array(SOURCES * FLOWS_PER_SOURCE);
  private nanoseconds = 0;

  /** Writes a pcap record into zeroed bytes, and returns its end. */
  writeRecord(view: DataView, at: number): number {
    const { random } = this;
    const rank = this.sources.draw(random);
    const flow = rank * FLOWS_PER_SOURCE + random.below(FLOWS_PER_SOURCE);
    const isV6 = rank % 16 === 15;
    const protocol = mix32(flow) % 7 === 0 ? UDP : TCP;
    const ip = at + RECORD_HEADER_BYTES;
    const transport = ip + (isV6 ? 40 : 20);
    const end = transport + (protocol === TCP ? 20 : 8);
    // Bare acknowledgements, full packets, and some between.
    const shape = random.below(10);
    const room = 1500 - (end - ip);
    const payload = shape < 4 ? 0 : shape < 8 ? room : random.below(room);
    const length = end - ip + payload;

    this.nanoseconds += random.below(2 * MEAN_GAP_NANOSECONDS);
    view.setUint32(at, 1_500_000_000 + Math.floor(this.nanoseconds / 1e9), true);
    view.setUint32(at + 4, this.nanoseconds % 1e9, true);
    view.setUint32(at + 8, end - ip, true);
    view.setUint32(at + 12, length, true);

    const [source, destination] = [mix32(rank + 1), mix32(~flow)];
    const hops = 48 + (source & 15) + (source & 64);
    if (isV6) {
      view.setUint32(ip, 0x60000000 | (destination >>> 12));
      view.setUint32(ip + 4, ((length - 40) << 16) | (protocol << 8) | hops);
      writeV6Address(view, ip + 8, source);
      writeV6Address(view, ip + 24, destination);
    } else {
      view.setUint32(ip, 0x45000000 | length);
      view.setUint32(ip + 4, (random.bits() << 16) | 0x4000);
      view.setUint32(ip + 8, (hops << 24) | (protocol << 16) | (random.bits() & 0xffff));
      view.setUint32(ip + 12, source);
      view.setUint32(ip + 16, destination);
    }

    view.setUint16(transport, SERVICES[source >>> 29]);
    view.setUint16(transport + 2, 0x8000 | mix32(destination));
    if (protocol === TCP) {
      view.setUint32(transport + 4, mix32(destination + 1) + this.sent[flow]);
      view.setUint32(transport + 8, mix32(destination + 2) + (this.sent[flow] >>> 5));
      view.setUint32(
        transport + 12,
        (payload > 0 ? 0x50180000 : 0x50100000) | (destination >>> 16),
      );
      view.setUint16(transport + 16, random.bits());
      this.sent[flow] += payload;
    } else {
      view.setUint32(transport + 4, ((8 + payload) << 16) | (random.bits() & 0xffff));
    }
    return end;
  }
}

function writeV6Address(view: DataView, at: number, host: number): void {
  view.setUint32(at, 0x20010000 | (host >>> 20));
  for (let word = 1; word < 4; word++) view.setUint32(at + 4 * word, mix32(host + word));
}

function* pcapBlocks(packets: number): Generator<Uint8Array> {
  const backbone = new Backbone();
  yield FILE_HEADER;
  for (let left = packets; left > 0; left -= BLOCK_PACKETS) {
    const view = new DataView(new ArrayBuffer(BLOCK_PACKETS * MAX_RECORD_BYTES));
    let used = 0;
    for (let packet = Math.min(left, BLOCK_PACKETS); packet > 0; packet--)
      used = backbone.writeRecord(view, used);
    yield new Uint8Array(view.buffer, 0, used);
  }
}

/** The path of a gzipped capture that is shaped like CAIDA's. It is made once, and kept. */
export async function backboneCapture(packets: number): Promise<string> {
  const path = join(WORK, `backbone-${packets}.pcap.gz`);
  if (existsSync(path)) return path;
  const partial = `${path}.partial`;
  await pipeline(
    pcapBlocks(packets),
    createGzip({ chunkSize: 2 ** 20 }),
    createWriteStream(partial),
  );
  renameSync(partial, path);
  return path;
}
