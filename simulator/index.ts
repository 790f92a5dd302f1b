export { InputError } from '../common/errors.js';
export type { Result, Results, TimelinePoint } from './results.js';
export { mergeResults, readResults } from './results-file.js';
export { type Progress, simulate, type SimulateOptions } from './simulate.js';
