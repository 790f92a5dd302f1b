/** A longer one would hold up progress reports and cancelling. */
const STRETCH_REQUESTS = 2 ** 20;

/**
 * Joins portions of a trace into longer stretches. Runs that share a thread push each other's state out
 * of the processor's caches, so they do better with fewer, longer turns.
 */
export class Stretch {
  private readonly requests = new Int32Array(STRETCH_REQUESTS);
  private weights?: Uint32Array;
  private length = 0;

  constructor(private readonly play: (requests: Int32Array, weights?: Uint32Array) => void) {}

  /** Either every portion has weights, or none has. */
  add(requests: Int32Array, weights?: Uint32Array): void {
    if (this.length + requests.length > STRETCH_REQUESTS) this.flush();
    this.requests.set(requests, this.length);
    if (weights) (this.weights ??= new Uint32Array(STRETCH_REQUESTS)).set(weights, this.length);
    this.length += requests.length;
    if (this.length === STRETCH_REQUESTS) this.flush();
  }

  flush(): void {
    const { length } = this;
    this.length = 0;
    if (length > 0) this.play(this.requests.subarray(0, length), this.weights?.subarray(0, length));
  }
}
