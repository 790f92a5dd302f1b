// Each model takes a size and gives `read(key, future) => hit` and `remove(key)`, over plain arrays.

function model(entries, { onHit = () => undefined, evict }, size) {
  const drop = (at) => entries.splice(at, 1)[0];
  const find = (key) => entries.findIndex((entry) => entry.key === key);
  let now = 0;
  return {
    read(key, future) {
      now++;
      const at = find(key);
      if (at >= 0) {
        entries[at].reads.push(now);
        onHit(at);
        return true;
      }
      if (entries.length === size) drop(evict(now, future));
      entries.push({ key, reads: [now], marked: false });
      return false;
    },
    remove(key) {
      if (find(key) >= 0) drop(find(key));
    },
  };
}

function byLowest(score) {
  return (size) => {
    const entries = [];
    const evict = (now, future) => {
      const scores = entries.map((entry) => score(entry, now, future));
      return scores.indexOf(Math.min(...scores));
    };
    return model(entries, { evict }, size);
  };
}

function clock(size) {
  const entries = [];
  const evict = () => {
    while (entries[0].marked) entries.push({ ...entries.shift(), marked: false });
    return 0;
  };
  return model(entries, { onHit: (at) => (entries[at].marked = true), evict }, size);
}

function sieve(size) {
  const entries = [];
  let hand;
  const evict = () => {
    let at = Math.max(0, entries.indexOf(hand));
    for (; entries[at].marked; at = (at + 1) % size) entries[at].marked = false;
    hand = entries[at + 1];
    return at;
  };
  const { read, remove } = model(
    entries,
    { onHit: (at) => (entries[at].marked = true), evict },
    size,
  );
  return {
    read,
    remove(key) {
      if (hand?.key === key) hand = entries[entries.indexOf(hand) + 1];
      remove(key);
    },
  };
}

const lru = byLowest(({ reads }) => reads.at(-1));

export const NAIVE = {
  lru,
  fifo: byLowest(({ reads }) => reads[0]),
  lfu: byLowest(({ reads }) => reads.length * 1e6 + reads.at(-1)),
  'lrfu:c=0.9': byLowest(({ reads }, now) => reads.reduce((sum, at) => sum + 0.9 ** (now - at), 0)),
  clock,
  sieve,
  belady: byLowest(({ key }, _, future) => {
    const next = future.findIndex((request) => request.key === key);
    return next < 0 || future[next].write ? -Infinity : -next;
  }),
  // With as many ways as slots, it is one bucket.
  'p4lru:ways=15': lru,
};

export function naiveHits(policy, size, requests) {
  const cache = NAIVE[policy](size);
  return requests.filter(({ key, write }, at) =>
    write ? cache.remove(key) : cache.read(key, requests.slice(at + 1)),
  ).length;
}
