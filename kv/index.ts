export { InputError } from '../common/errors.js';
export {
  type Bytes,
  CacheClient,
  type CacheOptions,
  type CountOptions,
  type Reading,
  type RequestOptions,
  type SetOptions,
} from './client/client.js';
export { CacheError, type CacheErrorCode } from './client/errors.js';
