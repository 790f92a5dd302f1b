import { randomInt } from 'node:crypto';
import { release } from 'node:os';
import { range } from '../../common/arrays.js';
import { koffi } from '../../common/native.js';
import { bpf, check, libc } from './libbpf.js';

/** Of switch.c's two programs. They are how we know one of ours on an interface. */
export const NAMES = { xdp: 'p4squid', grow: 'p4squid_grow' };
/** A frame that is handed to the program seems to come from there. */
export const LOOPBACK_INDEX = 1;
/** Before Linux 6.4, a log that overflows loses its end, where the reason is. */
const LOG_BYTES = 2 ** 26;
const OLDEST_LINUX = '6.1';
const WITH_LOCK = 4;
const PORT_PLACES = 2 ** 16;
const ONLY_KEY = [0];
/** The tables' words begin there, with their version. */
const VERSION_AT = 1;
const STOPPED = 0;
/** Of the scratch: one for frames that arrive, and one for packet-outs. */
const LANES = [0, 1];
/** Where the fields are in bpf_prog_info, bpf_map_info and bpf_test_run_opts. */
const At = { mapCount: 52, mapIds: 56, programName: 64, valueBytes: 12, mapName: 24 };
export const Run = { data: 8, dataBytes: 24, repeat: 60, nanoseconds: 64, end: 80 };

const mapShared = libc<bigint>('void *mmap(void *, size_t bytes, int, int, int fd, long)');
const [READ_AND_WRITE, SHARED] = [3, 1];
const RECORD = koffi.pointer(koffi.proto('int OnRecord(void *, void *record, size_t bytes)'));

/** The twin of switch.c's `struct port`. */
interface PortRecord {
  number: number;
  canGrow: boolean;
}

function describe(descriptor: number, info = Buffer.alloc(At.programName + 16)): Buffer {
  check(bpf.describe(descriptor, info, [info.length]), 'describe a BPF object');
  return info;
}

function nameIn(info: Buffer, at: number): string {
  return info.toString('latin1', at, info.indexOf(0, at));
}

export function programName(descriptor: number): string {
  return nameIn(describe(descriptor), At.programName);
}

/** They hold only the frame's address, so keep the frame until the run is over. */
export function testRunOptions(frame: Buffer, turns = 1): Buffer {
  const options = Buffer.alloc(Run.end);
  options.writeUInt32LE(Run.end);
  options.writeBigUInt64LE(koffi.address(frame), Run.data);
  options.writeUInt32LE(frame.length, Run.dataBytes);
  options.writeUInt32LE(turns, Run.repeat);
  return options;
}

/** As if the frame had come in on loopback. */
export function testRun(program: number, frame: Buffer): void {
  check(bpf.testRun(program, testRunOptions(frame)), `take a frame of ${frame.length} bytes`);
}

/** Only with CAP_SYS_ADMIN. */
function mapsOf(program: number): number[] {
  const ids = new Uint32Array(new ArrayBuffer(256));
  const info = Buffer.alloc(At.programName);
  info.writeUInt32LE(ids.length, At.mapCount);
  info.writeBigUInt64LE(koffi.address(ids), At.mapIds);
  const count = describe(program, info).readUInt32LE(At.mapCount);
  return Array.from(ids.subarray(0, count), (id) => check(bpf.mapById(id), 'open a map'));
}

/** Throws the verifier's own reason, if it was the verifier that refused. */
function checkLoaded(result: number, log: Buffer): void {
  if (result >= 0) return;
  const isTooOld = release().localeCompare(OLDEST_LINUX, 'en', { numeric: true }) < 0;
  const advice = `this is Linux ${release()}, and ${isTooOld ? `XDP needs ${OLDEST_LINUX} or later` : 'docs/xdp.md lists the kernels that each build has run on'}`;
  const lines = nameIn(log, 0).trim().split('\n');
  const reason = lines.findLast((line) => !/^(processed \d+ insns|$)/.test(line));
  if (reason)
    throw new Error(`the kernel’s verifier refused the XDP program (${reason}); ${advice}`);
  check(result, 'load the XDP program', advice);
}

/** Our XDP program in the kernel, and its maps. They last as long as an interface has it. */
export class KernelProgram {
  private readonly maps = new Map<string, { descriptor: number; valueBytes: number }>();
  private mapped?: ArrayBuffer;

  /** @param grow Absent for one that an earlier loader left. */
  constructor(
    readonly descriptor: number,
    readonly grow?: number,
    maps = mapsOf(descriptor),
  ) {
    for (const map of maps) {
      const about = describe(map);
      const valueBytes = about.readUInt32LE(At.valueBytes);
      this.maps.set(nameIn(about, At.mapName), { descriptor: map, valueBytes });
    }
  }

  static load(elf: Buffer): KernelProgram {
    const object = bpf.open(elf, elf.length, null);
    if (!object) throw new Error('libbpf cannot read the XDP object; compile the build again');
    const [xdp, grow] = Object.values(NAMES).map((name) => bpf.findProgram(object, name));
    const log = Buffer.alloc(LOG_BYTES);
    for (const program of [xdp, grow]) bpf.setLog(program, log, log.length);
    checkLoaded(bpf.load(object), log);
    const maps = [];
    for (let map = null; (map = bpf.nextMap(object, map));) maps.push(bpf.descriptorOfMap(map));
    const descriptor = bpf.descriptorOf(xdp);
    check(bpf.bindMap(descriptor, bpf.findMap(object, 'journal'), null), 'keep the journal');
    return new KernelProgram(descriptor, bpf.descriptorOf(grow), maps);
  }

  /** The registers and counters themselves, not a copy. */
  get memory(): ArrayBuffer {
    if (this.mapped) return this.mapped;
    const { descriptor, valueBytes } = this.map('memory');
    const address = mapShared(null, valueBytes, READ_AND_WRITE, SHARED, descriptor, 0);
    check(BigInt.asIntN(64, address) === -1n ? -koffi.errno() : 0, 'share the registers');
    return (this.mapped = koffi.view(address, valueBytes));
  }

  /** It then passes every frame untouched. */
  stop(): void {
    this.putTables(this.readTables(), STOPPED);
  }

  /**
   * All at once, between two packets. A packet that takes no lock can see a write half done, and the
   * kernel copies in no set order. So the version changes only in writes that change nothing else.
   */
  writeTables(words: Uint32Array): void {
    const value = this.readTables();
    // Random, so that it does not come back to one that a stalled packet saw before a stop.
    const version = 2 * randomInt(1, 2 ** 31);
    const meanwhile = value[VERSION_AT] === STOPPED ? STOPPED : version + 1;
    this.putTables(value, meanwhile);
    value.set(words, VERSION_AT);
    this.putTables(value, meanwhile);
    this.putTables(value, version);
  }

  /** Each begins with the packets and bytes of every counter's cells. An object of version 1 has none. */
  countsOfEachCpu(): BigUint64Array[] {
    const map = this.maps.get('per_cpu');
    if (!map) return [];
    const [cpus, length] = [bpf.possibleCpus(), Math.ceil(map.valueBytes / 8)];
    return LANES.flatMap((lane) => {
      const all = new BigUint64Array(cpus * length);
      check(bpf.lookup(map.descriptor, [lane], all), 'read the counters');
      return range(cpus).map((cpu) => all.subarray(cpu * length));
    });
  }

  readJournal(): Buffer {
    const { descriptor, valueBytes } = this.map('journal');
    const value = Buffer.alloc(valueBytes);
    check(bpf.lookup(descriptor, ONLY_KEY, value), 'read the journal');
    return value.subarray(4, 4 + value.readUInt32LE());
  }

  /** If it does not fit, the journal is left empty, and the next loader starts afresh. */
  writeJournal(contents: Buffer): void {
    const { descriptor, valueBytes } = this.map('journal');
    const value = Buffer.alloc(valueBytes);
    if (4 + contents.length <= valueBytes)
      contents.copy(value, value.writeUInt32LE(contents.length));
    check(bpf.update(descriptor, ONLY_KEY, value, 0), 'write the journal');
  }

  /** Frames that arrive on the interface get this port's number. */
  listenOn(ifindex: number, { number, canGrow }: PortRecord): void {
    const [holder] = this.portAt(ifindex);
    if (holder !== 0 && holder !== ifindex)
      throw new Error(
        `interfaces ${holder} and ${ifindex} would share a place; make one of them anew`,
      );
    const record = Uint32Array.of(ifindex, number, Number(canGrow), 0);
    check(
      bpf.update(this.map('ports').descriptor, [ifindex % PORT_PLACES], record, 0),
      'add a port',
    );
  }

  sendOn(ifindex: number, port: number): void {
    const value = Uint32Array.of(ifindex);
    check(bpf.update(this.map('devices').descriptor, [port], value, 0), 'add a port');
  }

  badChecksumsOn(ifindex: number): number {
    return this.portAt(ifindex)[3];
  }

  private readTables(): Uint32Array {
    const { descriptor, valueBytes } = this.map('tables');
    const value = new Uint32Array(valueBytes / 4);
    check(bpf.lookup(descriptor, ONLY_KEY, value), 'read the tables');
    return value;
  }

  private putTables(value: Uint32Array, version: number): void {
    value[VERSION_AT] = version;
    const { descriptor } = this.map('tables');
    check(bpf.update(descriptor, ONLY_KEY, value, WITH_LOCK), 'write the tables');
  }

  private portAt(ifindex: number): Uint32Array {
    const record = new Uint32Array(4);
    check(bpf.lookup(this.map('ports').descriptor, [ifindex % PORT_PLACES], record), 'read a port');
    return record;
  }

  /** A frame for the CPU port has session 0. Returns how to stop listening. */
  onFrames(receive: (cloneSession: number, frame: Buffer) => void): () => void {
    const { descriptor } = this.map('to_loader');
    const onRecord = koffi.register((_: unknown, address: unknown, bytes: number) => {
      const record = Buffer.from(koffi.decode(address, 'uint8', bytes) as Uint8Array);
      receive(record.readUInt32LE(), record.subarray(4));
      return 0;
    }, RECORD);
    const ring = bpf.openRing(descriptor, onRecord, null, null);
    check(ring ? 0 : -koffi.errno(), 'share the CPU port');
    const poll = koffi.node.poll(descriptor, { readable: true }, () => bpf.consumeRing(ring));
    return () => {
      poll.close();
      bpf.closeRing(ring);
      koffi.unregister(onRecord);
    };
  }

  private map(name: string): { descriptor: number; valueBytes: number } {
    const map = this.maps.get(name);
    if (map) return map;
    throw new Error(`the XDP program has no map ${name}`);
  }
}
