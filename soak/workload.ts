import { setTimeout as sleep } from 'node:timers/promises';
import { range } from '../common/arrays.js';
import type { Random } from '../sketches/random.js';
import type { Client } from './client.js';
import type { WriteKind } from './operations.js';
import type { Recorder } from './recorder.js';

export const KEYS: readonly string[] = range(256).map((index) => `key${index}`);

/** Of requests. A request for many keys is many operations. */
const WRITE_SHARE = 0.25;
const MANY_KEYS_SHARE = 0.3;
const MANY_KEYS = 20;
/** Of writes. Each leaves its key in doubt for seconds, so they are rare. */
const NOREPLY_SHARE = 0.01;
const WRITE_KINDS: readonly WriteKind[] = [
  ...Array<WriteKind>(7).fill('set'),
  ...(['add', 'replace', 'delete'] as const),
];
/** Or quick failures would make up most of the count. */
const REST_AFTER_FAILURE_MS = 20;

/** On the hot keys operations race; on the cold ones a wrong value lasts long enough to be read. */
function pickKey(random: Random): string {
  return KEYS[Math.floor(KEYS.length * random.fraction() ** 3)];
}

/** One application's requests, one after another, until it is told to stop. */
export async function work(
  client: Client,
  recorder: Recorder,
  random: Random,
  stop: AbortSignal,
): Promise<void> {
  // After a write goes wrong, an application writes that key again.
  let owed: string | undefined;
  const request = async (): Promise<boolean> => {
    if (owed === undefined && random.fraction() >= WRITE_SHARE) {
      const count = random.fraction() < MANY_KEYS_SHARE ? MANY_KEYS : 1;
      const keys = [...new Set(range(count).map(() => pickKey(random)))];
      return (await recorder.get(client, keys)).every(({ outcome }) => outcome !== 'failed');
    }
    const key = owed ?? pickKey(random);
    const kind = WRITE_KINDS[random.below(WRITE_KINDS.length)];
    const outcome = await recorder.write(client, kind, key, random.fraction() < NOREPLY_SHARE);
    owed = ['failed', 'abandoned', 'cut off'].includes(outcome) ? key : undefined;
    return owed === undefined;
  };
  while (!stop.aborted)
    if (!(await client.connect()) || !(await request())) await sleep(REST_AFTER_FAILURE_MS);
}
