import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import type { CacheClient, CacheOptions } from '../kv/client/client.js';
import type { CacheError } from '../kv/client/errors.js';
import type { Fate } from './client.js';
import { LibraryClient } from './library-client.js';
import type { WriteKind } from './operations.js';

const BUNDLE = new URL('../../test/fixtures/client-v1.js.gz', import.meta.url);
/** Of a key and its value. */
const MAX_BYTES = 1420;

type OldClient = Pick<CacheClient, 'set' | 'delete' | 'close'>;

interface OldLibrary {
  CacheClient: { connect(address: string, options: CacheOptions): Promise<OldClient> };
  CacheError: typeof CacheError;
}

/** Sends `set` and `delete` by release 1's library, which knows no digests, and the rest by today's. */
export class Release1Client extends LibraryClient {
  private readonly onAcknowledged: (() => void)[] = [];

  private constructor(
    name: string,
    current: CacheClient,
    private readonly old: OldClient,
    private readonly OldError: OldLibrary['CacheError'],
  ) {
    super(name, current);
  }

  static async open(
    name: string,
    current: CacheClient,
    address: string,
    options: CacheOptions,
  ): Promise<Release1Client> {
    const source = gunzipSync(readFileSync(BUNDLE)).toString('base64');
    const library = (await import(`data:text/javascript;base64,${source}`)) as OldLibrary;
    const old = await library.CacheClient.connect(address, options);
    return new Release1Client(name, current, old, library.CacheError);
  }

  override async write(kind: WriteKind, key: string, value: string): Promise<Fate> {
    if (kind === 'add' || kind === 'replace' || key.length + value.length > MAX_BYTES)
      return super.write(kind, key, value);
    try {
      await (kind === 'set' ? this.old.set(key, value) : this.old.delete(key));
    } catch (error) {
      if (!(error instanceof this.OldError)) throw error;
      // It has no deadline: only this client's next write tells the backend to refuse it.
      const givenUp = new Promise<void>((resolve) => this.onAcknowledged.push(resolve));
      return { outcome: 'failed in release 1', givenUp };
    }
    for (const resolve of this.onAcknowledged.splice(0)) resolve();
    return { outcome: 'acknowledged' };
  }

  override close(): void {
    this.old.close();
    super.close();
  }
}
