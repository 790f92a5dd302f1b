import { compileFunction } from 'node:vm';
import { sum } from '../common/arrays.js';
import { InputError } from '../common/errors.js';
import { internetChecksum } from '../p4/frames.js';
import type { Fanout } from './replication.js';
import { Table } from './table.js';
import { parseProgram, placeOf } from './translate/bmv2-json.js';
import { js } from './translate/code.js';
import { ControlCode, DROP_PORT } from './translate/control-code.js';
import { Layout, wordCount } from './translate/layout.js';
import { PacketCode } from './translate/packet-code.js';

/** zlib's CRC-32, a byte at a time. Calling zlib costs more than hashing a key. */
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, crc) => {
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});
const MAX_REGISTER_WORDS = 2 ** 29;

export type Transmit = (port: number, frame: Buffer) => void;

export class CounterArray {
  readonly packets: Float64Array;
  readonly bytes: Float64Array;

  constructor(size: number) {
    this.packets = new Float64Array(size);
    this.bytes = new Float64Array(size);
  }

  count(index: number, bytes: number): void {
    this.packets[index]++;
    this.bytes[index] += bytes;
  }
}

function inRange(index: number, size: number): number {
  if (index >= 0 && index < size) return index;
  throw new RangeError(`the P4 program used index ${index} of an array of ${size}`);
}

/** A compiled v1model program, translated to JavaScript, with its tables and registers. */
export class Pipeline {
  readonly tables: ReadonlyMap<string, Table>;
  readonly registers: ReadonlyMap<string, Uint32Array>;
  readonly counters: ReadonlyMap<string, CounterArray>;
  readonly multicastGroups = new Map<number, Fanout>();
  readonly cloneSessions = new Map<number, Fanout>();
  private readonly verdict = { port: 0, multicastGroup: 0, cloneSession: 0 };
  private readonly run: (port: number, frame: Buffer) => Buffer;

  /** @param json What p4c writes for BMv2, parsed. */
  constructor(json: unknown) {
    const program = parseProgram(json);
    const layout = new Layout(program);
    const ingress = program.pipelines[placeOf(program.pipelines, 'ingress', 'pipeline')];
    const lengths = program.register_arrays.map(({ size, bitwidth }) => size * wordCount(bitwidth));
    if (sum(lengths) > MAX_REGISTER_WORDS)
      throw new InputError('the registers take over 2 GiB; build a smaller cache');
    this.tables = new Map(
      ingress.tables.map((table) => [table.name, new Table(table, program, layout)]),
    );
    this.registers = new Map(
      program.register_arrays.map(({ name }, at) => [name, new Uint32Array(lengths[at])]),
    );
    this.counters = new Map(
      program.counter_arrays.map(({ name, size }) => [name, new CounterArray(size)]),
    );

    const source = js`
      'use strict';
      const w = new Uint32Array(${layout.wordsUsed});
      let packet = Buffer.alloc(0), at = 0;
      ${new PacketCode(program, layout).functions()}
      ${new ControlCode(program, layout, ingress).functions()}
      return (port, frame) => {
        packet = frame;
        at = verdict.cloneSession = 0;
        w.fill(0);
        w[${layout.standardWord('ingress_port')}] = port;
        parse();
        verify();
        control();
        verdict.port = w[${layout.standardWord('egress_spec')}];
        verdict.multicastGroup = w[${layout.standardWord('mcast_grp')}];
        return deparse();
      };`;
    const given = {
      tables: [...this.tables.values()],
      registers: [...this.registers.values()],
      counters: [...this.counters.values()],
      verdict: this.verdict,
      crcTable: CRC_TABLE,
      internetChecksum,
      inRange,
    };
    const build = compileFunction(source.text, Object.keys(given)) as (
      ...values: unknown[]
    ) => Pipeline['run'];
    this.run = build(...Object.values(given));
  }

  process(ingressPort: number, frame: Buffer, transmit: Transmit): void {
    const output = this.run(ingressPort, frame);
    const { port, multicastGroup, cloneSession } = this.verdict;
    const session = cloneSession === 0 ? undefined : this.cloneSessions.get(cloneSession);
    if (session) {
      for (const to of session.ports)
        transmit(to, frame.subarray(0, session.truncateTo || frame.length));
    }
    if (multicastGroup !== 0) {
      for (const to of this.multicastGroups.get(multicastGroup)?.ports ?? []) transmit(to, output);
    } else if (port !== DROP_PORT) {
      transmit(port, output);
    }
  }
}
