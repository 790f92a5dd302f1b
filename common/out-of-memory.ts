import { codeOf, messageOf } from './errors.js';

const CODES = ['ERR_WORKER_OUT_OF_MEMORY', 'ERR_MEMORY_ALLOCATION_FAILED', 'ENOMEM', 'Z_MEM_ERROR'];
/** V8's own errors have no code. These are of array buffers, WebAssembly, and copies for workers. */
const MESSAGES =
  /^Array buffer allocation failed|^WebAssembly\..*(could not allocate|out of memory|unable to grow)|^Data cannot be cloned, out of memory/i;

export function isOutOfMemory(error: unknown): boolean {
  return CODES.includes(codeOf(error) ?? '') || MESSAGES.test(messageOf(error));
}
