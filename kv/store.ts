/** What stands behind a backend. A failure must reject; it must never pass for a missing key. */
export interface Store {
  get(key: Buffer): Promise<Buffer | undefined>;
  /** Resolves once a later `get` would see the value. */
  set(key: Buffer, value: Buffer): Promise<void>;
  /** Resolves to whether the key was there. */
  delete(key: Buffer): Promise<boolean>;
  close(): Promise<void>;
}

/** Shorter than a client's patience, so that it hears the cause and not silence. */
export const STORE_TIMEOUT_MS = 1000;
