/** Scrambles 32 bits one-to-one, so that every input bit reaches every output bit. */
export function mix32(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x7feb352d);
  bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b);
  return bits ^ (bits >>> 16);
}

export function unmix32(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x43021123);
  bits = Math.imul(bits ^ (bits >>> 15) ^ (bits >>> 30), 0x1d69e2a5);
  return bits ^ (bits >>> 16);
}

/** A seeded generator (SFC32) that allocates nothing. Not for secrets. */
export class Random {
  /** Saved with a sketch, so that it goes on as it would have. */
  readonly state = new Int32Array(4);

  constructor(seed: number) {
    this.state.set([mix32(seed), mix32(seed / 2 ** 32 + 1), 0x2545f491, 1]);
    for (let round = 0; round < 16; round++) this.bits();
  }

  /** 32 random bits, as a signed integer. */
  bits(): number {
    const state = this.state;
    const result = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
    return result;
  }

  /** Uniform in [0, 1). */
  fraction(): number {
    return (this.bits() >>> 0) / 2 ** 32;
  }

  /** A uniform integer in [0, bound). */
  below(bound: number): number {
    return Math.floor(this.fraction() * bound);
  }
}
