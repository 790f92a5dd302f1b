export type CacheErrorCode = 'timeout' | 'in-doubt' | 'too-large' | 'store' | 'refused' | 'closed';

export class CacheError extends Error {
  override readonly name = 'CacheError';

  /** @param isStoreFull The store had no room, so the value is surely not stored. */
  constructor(
    readonly code: CacheErrorCode,
    message: string,
    readonly isStoreFull = false,
  ) {
    super(message);
  }
}
