import type { Policy } from './policy.js';

const NONE = -1;

export type Filler = Pick<Policy, 'fill' | 'remove'>;

/** Replies on their way back. */
export interface Replies {
  /** Moves on by one request, and delivers the replies that are then due. */
  advance(policy: Filler): void;
  add(key: number, ticket: number, weight: number): void;
  /** A write has passed, so no reply that is on its way may fill its key. */
  overtake(key: number): void;
}

/** The delay is constant, so a ring with a cell per request orders them. */
export class RepliesInFlight implements Replies {
  private readonly keys: Int32Array;
  private readonly tickets: Int32Array;
  private readonly weights: Uint32Array;
  private cell = 0;

  constructor(delay: number) {
    this.keys = new Int32Array(delay).fill(NONE);
    this.tickets = new Int32Array(delay);
    this.weights = new Uint32Array(delay);
  }

  advance(policy: Filler): void {
    const cell = (this.cell = this.cell + 1 === this.keys.length ? 0 : this.cell + 1);
    const key = this.keys[cell];
    if (key >= 0) policy.fill(key, this.tickets[cell], this.weights[cell]);
    this.keys[cell] = NONE;
  }

  add(key: number, ticket: number, weight: number): void {
    this.keys[this.cell] = key;
    this.tickets[this.cell] = ticket;
    this.weights[this.cell] = weight;
  }

  overtake(key: number): void {
    const keys = this.keys;
    for (let at = keys.indexOf(key); at >= 0; at = keys.indexOf(key, at)) keys[at] = NONE;
  }
}
