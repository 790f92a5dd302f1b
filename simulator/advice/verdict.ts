import { formatCount } from '../../common/numbers.js';
import { percent } from '../../common/table.js';

/** With fewer reads, nothing can be said of the hit ratio. */
const LEAST_READS = 10_000;
/** And with fewer than this, nothing at all. */
const LEAST_FOR_ANYTHING = 100;
/** Of the busiest server's requests. With more left, the backend beside it costs about what is saved. */
const MOST_REMAINING = 0.5;
/** Of the requests. See "Real stores" in docs/gain.md. */
const COSTLY_WRITES = 0.03;
/** Of the reads: enough to be worth a sentence. */
const NOTABLE = 0.1;
const CAPTURE = 'tcpdump -s 0 -B 65536 -w cache.pcap port 11211 (or 6379), on a cache server';

/** All but the first two are shares of the reads, with the cache that would be recommended. */
interface Findings {
  reads: number;
  writes: number;
  hitRatio: number;
  cacheable: number;
  amongMany: number;
  unsized: number;
  /** Of keys that memcached does not have. */
  absent: number;
  /** Of keys that had not been read before. */
  first: number;
  /** Whether there were more keys than slots. */
  hasFilled: boolean;
  /** The share of the busiest server's requests that would still reach it. */
  remaining: number;
  isRedis: boolean;
}

export interface Verdict {
  answer: 'yes' | 'no' | 'unknown';
  reason: string;
  /** What else the reader should know or do. */
  notes: string[];
}

export const HEADLINES = {
  yes: 'Yes, it would help.',
  no: 'No, it would not help.',
  unknown: 'This trace cannot tell.',
};

export function isMostlyMultiKey({ amongMany }: Findings): boolean {
  return amongMany > 0.5;
}

function decide(found: Findings): Omit<Verdict, 'notes'> {
  const { reads, hitRatio, cacheable, amongMany, unsized, remaining } = found;
  const [hits, left] = [percent(hitRatio, 0), percent(remaining, 0)];
  const no = (reason: string): Omit<Verdict, 'notes'> => ({ answer: 'no', reason });
  const tooShort = {
    answer: 'unknown',
    reason: `The trace is too short, with ${formatCount(reads)} reads. Capture a million or more at a busy time, with ${CAPTURE}.`,
  } as const;
  if (reads < LEAST_FOR_ANYTHING && unsized <= 0.5) return tooShort;
  if (isMostlyMultiKey(found))
    return no(
      `${percent(amongMany, 0)} of the reads are in multi-key gets, on which the gateway costs more than the switch saves.`,
    );
  if (cacheable + unsized < 1 - MOST_REMAINING)
    return no(`The switch could hold only ${percent(cacheable, 0)} of what is read.`);
  if (unsized > 0.5)
    return {
      answer: 'unknown',
      reason: `The trace does not give the values’ sizes, and the switch holds only small ones. Capture both directions with ${CAPTURE}.`,
    };
  if (reads < LEAST_READS) return tooShort;
  if (remaining > MOST_REMAINING)
    return no(
      `The switch would answer ${hits} of the reads, and the busiest server would keep ${left} of its requests.`,
    );
  return {
    answer: 'yes',
    reason: `The switch would answer ${hits} of the reads, and leave the busiest server ${left} of its requests.`,
  };
}

export function verdictOn(found: Findings): Verdict {
  const { reads, writes, absent, first, hasFilled, isRedis } = found;
  const { answer, reason } = decide(found);
  const writeShare = writes / (reads + writes);
  const isYes = answer === 'yes';
  const notes = [
    answer !== 'unknown' &&
      first > NOTABLE &&
      !hasFilled &&
      `${percent(first, 0)} of the reads were a key’s first, and the cache had not filled. A longer capture may show more hits.`,
    absent > NOTABLE &&
      `${percent(absent, 0)} of the reads are of absent keys, which are counted as misses. If only p4squid writes to memcached, end its URL with ?shared=no, and they are cached too.`,
    isYes &&
      writeShare > COSTLY_WRITES &&
      `With ${percent(writeShare, 0)} writes, the backend beside a server uses about as much CPU as the server is spared, so give it a core of its own.`,
    isYes &&
      isRedis &&
      'The gateway speaks only memcached’s protocol, so the application needs a memcached client, or p4squid’s library.',
    isYes &&
      'This pays only if that server is the limit. In all, the cache uses more CPU than it saves.',
  ];
  return { answer, reason, notes: notes.filter((note) => note !== false) };
}
