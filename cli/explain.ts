import { codeOf, messageOf } from '../common/errors.js';
import { isOutOfMemory } from '../common/out-of-memory.js';
import { TraceError } from '../traces/errors.js';
import { AbortedUnderLimit } from './memory-watch.js';
import { commandLine } from './terminal.js';

const READ_LESS = 'read less of the trace with --sample or --limit';
const WAYS_OUT = new Map([
  ['simulate', `${READ_LESS}, or give fewer or smaller sizes, or fewer policies`],
  ['trace', READ_LESS],
  ['replay', READ_LESS],
  ['advise', READ_LESS],
  ['top', 'give fewer --counters'],
]);
const ANY_WAY_OUT = 'free some, or raise this process’s limit';
/** It reserves gigabytes of addresses however little it uses, so asking for less would not help. */
const WEBASSEMBLY_WAY_OUT =
  'WebAssembly found no room; under ulimit -v, raise it or set NODE_OPTIONS=--disable-wasm-trap-handler';

/** What to tell the user about a command's failure. The runtime's words for a lack of memory help nobody. */
export function explain(error: unknown, words: readonly string[]): string {
  const message = messageOf(error);
  if (error instanceof TraceError && error.flags.length > 0)
    return `${message}; try: ${commandLine([...words, ...error.flags])}`;
  const wayOut = WAYS_OUT.get(words[0]) ?? ANY_WAY_OUT;
  if (error instanceof AbortedUnderLimit) return `out of memory, it seems (${message}): ${wayOut}`;
  if (codeOf(error) === 'ERR_WORKER_INIT_FAILED')
    return `a thread could not start (${message}): give fewer --jobs, or raise the ulimit on memory or processes`;
  if (!isOutOfMemory(error)) return message;
  return `out of memory: ${message.startsWith('WebAssembly') ? WEBASSEMBLY_WAY_OUT : wayOut}`;
}
