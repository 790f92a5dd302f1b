export { InputError } from '../common/errors.js';
export {
  type Bytes,
  CacheClient,
  type CacheOptions,
  type Reading,
  type SetOptions,
} from './client.js';
export { CacheError, type CacheErrorCode } from './exchange.js';
