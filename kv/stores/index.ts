export { InputError } from '../../common/errors.js';
export type { Store } from './store.js';
export type { CheckedStore } from './checked.js';
export { MemC3 } from './memc3/memc3.js';
export { MemC3Reader } from './memc3/reader.js';
export { openStore } from './open.js';
