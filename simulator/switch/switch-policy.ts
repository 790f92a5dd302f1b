import type { Geometry } from '../../p4/scores.js';
import type { Register, SlotTable } from './slot-table.js';

/** In place of a way. */
export const NO_WAY = -1;

/** What a policy may use of the table. */
export type SwitchTable = Omit<SlotTable, 'tally' | 'hashesEachWay'>;

/** The controller's side of a round. */
export interface RoundLink {
  /** The sampled slots' cells, as the probes found them. Of a register that is not by slot, all its cells. */
  read(register: Register): number[];
  /** It takes effect when its message has reached the switch. */
  write(register: Register, cell: number, value: number): void;
}

/** The steps see a key's hash, and never the key. The simulator keeps the keys, and finds the hits. */
export interface SwitchSteps {
  /** `way` has the key, or is -1. On a miss, the result is a ticket of 0 or more for the reply to carry. */
  request(hash: number, way: number): number | undefined;
  /** The reply to a miss. `way` has the key already, or is -1. Returns the way to put it in, or -1. */
  reply(hash: number, ticket: number, way: number): number;
  /** A write has emptied that way's slot, or a reply has put its key in another. */
  remove?(hash: number, way: number): void;
  /** After so many replies, the controller probes so many random buckets, and `run` gets what it found. */
  round?: { replies: number; buckets: number; reads: Register[]; run(link: RoundLink): void };
  /** For a policy with a water level: how far that is behind its clock. */
  depth?(): number;
}

/** The default export of a switch policy's file. */
export interface SwitchPolicy {
  /** Slots that a key may use. The parameter `ways` overrides it. */
  ways: Geometry['ways'];
  /** Without this, all of a key's ways are in one bucket. */
  hashesEachWay?: boolean;
  create(
    table: SwitchTable,
    given: { parameters: Record<string, string>; seed: number },
  ): SwitchSteps;
}
