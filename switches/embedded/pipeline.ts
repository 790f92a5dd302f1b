import { compileFunction } from 'node:vm';
import { sum } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { internetChecksum } from '../../p4/frames.js';
import { type CounterCells, ProgramState } from '../p4runtime/program-state.js';
import { src } from '../translate/code.js';
import { ControlCode, DROP_PORT } from '../translate/control-code.js';
import { CRC_TABLE } from '../translate/crc.js';
import { javaScript } from '../translate/javascript.js';
import { wordCount } from '../translate/layout.js';
import { PacketCode } from '../translate/packet-code.js';

const MAX_REGISTER_WORDS = 2 ** 29;

export type Transmit = (port: number, frame: Buffer) => void;

class CounterArray implements CounterCells {
  readonly packets: Float64Array;
  readonly bytes: Float64Array;

  constructor(size: number) {
    this.packets = new Float64Array(size);
    this.bytes = new Float64Array(size);
  }

  set(index: number, packets: number, bytes: number): void {
    this.packets[index] = packets;
    this.bytes[index] = bytes;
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

/** A program translated to JavaScript, with its registers. */
export class Pipeline extends ProgramState {
  readonly registers: ReadonlyMap<string, Uint32Array>;
  readonly counters: ReadonlyMap<string, CounterArray>;
  private readonly verdict = { port: 0, multicastGroup: 0, cloneSession: 0 };
  private readonly run: (port: number, frame: Buffer) => Buffer;

  constructor(json: unknown) {
    super(json);
    const { program, layout } = this;
    const lengths = program.register_arrays.map(({ size, bitwidth }) => size * wordCount(bitwidth));
    if (sum(lengths) > MAX_REGISTER_WORDS)
      throw new InputError('the registers take over 2 GiB; build a smaller cache');
    this.registers = new Map(
      program.register_arrays.map(({ name }, at) => [name, new Uint32Array(lengths[at])]),
    );
    this.counters = new Map(
      program.counter_arrays.map(({ name, size }) => [name, new CounterArray(size)]),
    );

    const scope = { layout, language: javaScript(program) };
    const source = src`
      'use strict';
      const w = new Uint32Array(${layout.wordsUsed});
      let packet = Buffer.alloc(0), at = 0;
      ${program.register_arrays.map((_, place) => src`const register${place} = registers[${place}];`)}
      ${new PacketCode(program, scope).routines()}
      ${new ControlCode(program, scope).routine()}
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
        mend();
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
