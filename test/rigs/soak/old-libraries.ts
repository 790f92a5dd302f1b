import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PACKAGE_ROOT } from '../../../common/package.js';
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import type { CacheClient } from '../../../kv/index.js';
import type { Fate } from './client.js';
import { backendOf } from './keys.js';
import { failure, LibraryClient } from './library-client.js';
import type { WriteKind } from './operations.js';

const BUNDLES = { '0.1': 'client-v1.js.gz', '0.2': 'client-v2.js.gz', '0.3': 'client-v3.js.gz' };
/** Of a key and its value, in 0.1. */
const MAX_BYTES = 1420;

/** That of 0.1 has only some of today's methods. */
export async function oldLibrary(version: keyof typeof BUNDLES): Promise<typeof CacheClient> {
  const bundle = pathToFileURL(join(PACKAGE_ROOT, 'test/fixtures', BUNDLES[version]));
  const url = `data:text/javascript;base64,${gunzipSync(readFileSync(bundle)).toString('base64')}`;
  return ((await import(url)) as { CacheClient: typeof CacheClient }).CacheClient;
}

/** Sends `set` and `delete` by the library of 0.1, which knows no digests, and the rest by today's. */
export class OldestClient extends LibraryClient {
  private readonly onAcknowledged: (() => void)[][] = [];

  constructor(
    name: string,
    current: CacheClient,
    private readonly old: Pick<CacheClient, 'set' | 'delete' | 'close'>,
  ) {
    super(name, current);
  }

  override async write(kind: WriteKind, key: string, value: string): Promise<Fate> {
    if (kind === 'add' || kind === 'replace' || key.length + value.length > MAX_BYTES)
      return super.write(kind, key, value);
    try {
      await (kind === 'set' ? this.old.set(key, value) : this.old.delete(key));
    } catch (error) {
      failure(error);
      // It has no deadline: only this client's next write to that backend has it refused.
      const givenUp = new Promise<void>((resolve) => this.waitingFor(key).push(resolve));
      return { outcome: 'failed in 0.1', givenUp };
    }
    for (const resolve of this.waitingFor(key).splice(0)) resolve();
    return { outcome: 'acknowledged' };
  }

  override close(): void {
    this.old.close();
    super.close();
  }

  private waitingFor(key: string): (() => void)[] {
    return (this.onAcknowledged[backendOf(key)] ??= []);
  }
}
