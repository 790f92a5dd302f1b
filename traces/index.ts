export { InputError } from '../common/errors.js';
export { type ConvertOptions, convertTrace } from './convert.js';
export type { TraceOptions } from './options.js';
export { readTrace, type Request } from './read.js';
export { traceStats, type TraceStats } from './stats.js';
export { topKeys, type TopKeys, type TopOptions } from './top.js';
export type { TraceInput } from './trace.js';
