import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../common/package.js';

/** Node's own types leave WebAssembly out. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: unknown };
  Memory: new (pages: { initial: number }) => { buffer: ArrayBuffer };
};

const PAGE_BYTES = 2 ** 16;
/** The kernels keep a table below this address. Here, any structure may put a call's input. */
export const SCRATCH_AT = 256;
export const SCRATCH_BYTES = 2 ** 14;
const FIRST_FREE_BYTE = SCRATCH_AT + SCRATCH_BYTES;
const CACHE_LINE = 64;
/** Each memory takes 10 GiB of addresses, so small structures share one. It is freed with the last. */
const SHARED_BYTES = 2 ** 20;
/** A failure is slow, since V8 first collects garbage several times. */
const REST_MS = 60_000;

/** See assembly/kernels.ts. */
export interface Kernels {
  copyAbove(from: number, count: number, threshold: number, to: number): number;
  countAbove(from: number, count: number, threshold: number): number;
  addWeights(
    table: number,
    buckets: number,
    level: number,
    room: number,
    lows: number,
    highs: number,
    weights: number,
    first: number,
    count: number,
  ): number;
}

/** A structure's bytes begin at `address`, in a memory that the kernels work in. */
export interface Workspace {
  kernels: Kernels;
  buffer: ArrayBuffer;
  address: number;
}

let compiled: object | undefined;
/** The unused end of the memory that is being shared out. */
let spare: Workspace | undefined;
let restUntil = 0;

/** The SIMD kernels, over a memory of their own. */
export function loadKernels(bytes: number): Workspace {
  const memory = new WebAssembly.Memory({
    initial: Math.ceil((FIRST_FREE_BYTE + bytes) / PAGE_BYTES),
  });
  compiled ??= new WebAssembly.Module(
    readFileSync(join(PACKAGE_ROOT, 'dist/sketches/kernels.wasm')),
  );
  const kernels = new WebAssembly.Instance(compiled, { env: { memory } }).exports as Kernels & {
    prepare(): void;
  };
  kernels.prepare();
  return { kernels, buffer: memory.buffer, address: FIRST_FREE_BYTE };
}

function tryKernels(bytes: number): Workspace | undefined {
  if (performance.now() < restUntil) return undefined;
  try {
    return loadKernels(bytes);
  } catch {
    // No addresses left, no WebAssembly, or no SIMD: plain JavaScript gives the same answers.
    restUntil = performance.now() + REST_MS;
    return undefined;
  }
}

/** Zeroed bytes within the kernels' reach, or undefined if the caller must do without kernels. */
export function reserveWorkspace(bytes: number): Workspace | undefined {
  if (bytes > SHARED_BYTES / 2) return tryKernels(bytes);
  const fits = spare && spare.address + bytes <= spare.buffer.byteLength;
  const taken = fits ? spare : tryKernels(SHARED_BYTES);
  if (taken)
    spare = { ...taken, address: taken.address + CACHE_LINE * Math.ceil(bytes / CACHE_LINE) };
  return taken;
}
