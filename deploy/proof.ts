import { randomBytes } from 'node:crypto';
import { authorization } from '../common/http.js';
import { until } from '../common/waiting.js';
import { CacheClient } from '../kv/client/client.js';
import { Membership } from '../kv/placement/membership.js';
import type { BuildOptions } from '../p4/build-options.js';
import type { TargetOptions } from './target.js';

const PROOF_MS = 10_000;

async function isReady(address: string, token: string | undefined): Promise<boolean> {
  return (await fetch(`http://${address}/ready`, { headers: authorization(token) })).ok;
}

/** With a random key, which it removes again. Resolves to false if every store is still down. */
export async function proveHit(
  cache: string,
  backendsHttp: readonly string[],
  { compact }: BuildOptions,
  { weights, secret, token, writeKey }: TargetOptions,
): Promise<boolean> {
  const ready = await Promise.all(backendsHttp.map((address) => isReady(address, token)));
  if (!ready.some((isUp, at) => isUp && weights[at] > 0)) return false;
  const membership = Membership.parse(cache, secret);
  const client = await CacheClient.connect(cache, { secret, writeKey, timeoutMs: PROOF_MS });
  try {
    let key: Buffer;
    // A compact build's keys are short enough to meet one of the user's.
    do key = randomBytes(compact ? 4 : 16);
    while (!ready[membership.ownerOf(key)] || (compact && (await client.get(key)).value));
    await client.set(key, 'ping');
    // Nothing is cached until the backend's first flush is confirmed.
    const isHit = await until(async () => {
      const { value, servedBy } = await client.get(key);
      return String(value) === 'ping' && servedBy === 'switch';
    }, PROOF_MS);
    await client.delete(key);
    if (isHit) return true;
    const hint = compact ? 'a compact build caches nothing from Redis' : 'see the backends’ log';
    throw new Error(`the switch did not answer a repeated read; ${hint}`);
  } finally {
    client.close();
  }
}
