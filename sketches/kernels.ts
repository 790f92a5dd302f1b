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
/** The kernels keep a table below this address. */
export const FIRST_FREE_BYTE = 256;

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

let compiled: object | undefined;

/** The SIMD kernels, over a memory of their own. */
export function loadKernels(bytes: number): { kernels: Kernels; buffer: ArrayBuffer } {
  compiled ??= new WebAssembly.Module(
    readFileSync(join(PACKAGE_ROOT, 'dist/sketches/kernels.wasm')),
  );
  const memory = new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE_BYTES) });
  const kernels = new WebAssembly.Instance(compiled, { env: { memory } }).exports as Kernels & {
    prepare(): void;
  };
  kernels.prepare();
  return { kernels, buffer: memory.buffer };
}
