// AssemblyScript. Each kernel has a plain twin that the tests hold it to. Arguments are addresses.

/** For each mask of four lanes, the byte order that packs those lanes first. */
const PACKINGS: usize = 0;

export function prepare(): void {
  for (let mask = 0; mask < 16; mask++) {
    let at = PACKINGS + 16 * mask;
    for (let lane = 0; lane < 4; lane++) {
      if (((mask >> lane) & 1) === 0) continue;
      store<i32>(at, 0x03020100 + 0x04040404 * lane);
      at += 4;
    }
  }
}

function pack(lanes: v128, bound: v128, to: usize): usize {
  const mask = i32x4.bitmask(i32x4.gt_s(lanes, bound));
  v128.store(to, i8x16.swizzle(lanes, v128.load(PACKINGS + 16 * mask)));
  return to + 4 * popcnt<i32>(mask);
}

/**
 * The threshold filter and, with `to` equal to `from`, the partition. Returns how many it copied.
 * It writes no further past `to` than it has read past `from`.
 */
export function copyAbove(from: usize, count: i32, threshold: i32, to: usize): i32 {
  const bound = i32x4.splat(threshold);
  const start = to;
  const end = from + 4 * count;
  for (; from + 64 <= end; from += 64) {
    const a = v128.load(from);
    const b = v128.load(from, 16);
    const c = v128.load(from, 32);
    const d = v128.load(from, 48);
    // Late in a stream, most runs of 16 have nothing to keep.
    const largest = i32x4.max_s(i32x4.max_s(a, b), i32x4.max_s(c, d));
    if (!v128.any_true(i32x4.gt_s(largest, bound))) continue;
    to = pack(d, bound, pack(c, bound, pack(b, bound, pack(a, bound, to))));
  }
  for (; from < end; from += 4) {
    const value = load<i32>(from);
    store<i32>(to, value);
    if (value > threshold) to += 4;
  }
  return i32((to - start) / 4);
}

export function countAbove(from: usize, count: i32, threshold: i32): i32 {
  const bound = i32x4.splat(threshold);
  const end = from + 4 * count;
  let sums = i32x4.splat(0);
  // A comparison gives -1 for true.
  for (; from + 16 <= end; from += 16) sums = i32x4.sub(sums, i32x4.gt_s(v128.load(from), bound));
  let above = i32x4.extract_lane(sums, 0) + i32x4.extract_lane(sums, 1);
  above += i32x4.extract_lane(sums, 2) + i32x4.extract_lane(sums, 3);
  for (; from < end; from += 4) if (load<i32>(from) > threshold) above++;
  return above;
}

function mix(value: u32): u32 {
  let bits: u32 = (value ^ (value >>> 16)) * 0x7feb352d;
  bits = (bits ^ (bits >>> 15)) * 0x846ca68b;
  return bits ^ (bits >>> 16);
}

function matches(bucket: usize, low: v128, high: v128): i32 {
  return i32x4.bitmask(
    v128.and(i32x4.eq(v128.load(bucket), low), i32x4.eq(v128.load(bucket, 16), high)),
  );
}

function countersEqual(bucket: usize, wanted: v128): i32 {
  const first = i64x2.bitmask(f64x2.eq(v128.load(bucket, 32), wanted));
  return first | (i64x2.bitmask(f64x2.eq(v128.load(bucket, 48), wanted)) << 2);
}

function leastCounters(bucket: usize): v128 {
  return f64x2.pmin(v128.load(bucket, 32), v128.load(bucket, 48));
}

/**
 * SQUID-HH's bucket search and update; see heavy-hitters/table.ts for the layout. `room` holds how
 * many more counters may rise above the level. Returns the first update that it could not make.
 */
export function addWeights(
  table: usize,
  buckets: u32,
  level: f64,
  room: usize,
  lows: usize,
  highs: usize,
  weights: usize,
  first: i32,
  count: i32,
): i32 {
  let left = load<i32>(room);
  let at = first;
  for (; at < count && left > 0; at++) {
    const weight = load<f64>(weights + 8 * at);
    if (!(weight > 0 && weight < Infinity)) break;
    const low = load<u32>(lows + 4 * at);
    const high = load<u32>(highs + 4 * at);
    const hash = mix(low ^ mix(high + 1));
    const one = table + 64 * usize((u64(hash) * u64(buckets)) >>> 32);
    const other = table + 64 * usize((u64(mix(hash)) * u64(buckets)) >>> 32);
    const lowLanes = i32x4.splat(low);
    const highLanes = i32x4.splat(high);
    const found = matches(one, lowLanes, highLanes) | (matches(other, lowLanes, highLanes) << 4);
    let lanes = found;
    if (found === 0) {
      const pair = f64x2.pmin(leastCounters(one), leastCounters(other));
      const least = f64x2.pmin(pair, i64x2.shuffle(pair, pair, 1, 0));
      if (f64x2.extract_lane(least, 0) > level) break;
      lanes = countersEqual(one, least) | (countersEqual(other, least) << 4);
    }
    const lane = ctz<i32>(lanes);
    const bucket = lane < 4 ? one : other;
    const counter = bucket + 32 + 8 * (lane & 3);
    const held = load<f64>(counter);
    const before = found === 0 || held === 0 ? level : held;
    store<u32>(bucket + 4 * (lane & 3), low);
    store<u32>(bucket + 4 * (lane & 3), high, 16);
    store<f64>(counter, before + weight);
    left -= i32(before <= level) & i32(before + weight > level);
  }
  store<i32>(room, left);
  return at;
}
