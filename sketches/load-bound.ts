/**
 * Fan, Lim, Andersen and Kaminsky's bound on the busiest backend behind a perfect cache, against an
 * adversary who cannot see the hash. A load is a backend's requests over its even share of all of them.
 */

export const DEFAULT_ALPHA = 2;
export const DEFAULT_K = 8;

/** k n ln n + 1 slots, for which the bound does not grow with the cluster. */
export function cacheSizeFor(nodes: number, k = DEFAULT_K): number {
  return Math.round(k * nodes * Math.log(nodes) + 1);
}

function crowding(nodes: number, cacheSize: number, alpha: number): number {
  return Math.sqrt(1 + (2 * alpha ** 2 * nodes * Math.log(nodes)) / (cacheSize - 1));
}

/** Equation 2.9: when the adversary spreads its reads evenly over `keys` keys. */
export function loadBoundAt(
  keys: number,
  nodes: number,
  cacheSize: number,
  alpha = DEFAULT_ALPHA,
): number {
  const uncached = keys - cacheSize;
  return (uncached + alpha * Math.sqrt(2 * uncached * nodes * Math.log(nodes))) / (keys - 1);
}

/** Equation 2.10: the number of keys that makes that largest. */
export function worstKeyCount(nodes: number, cacheSize: number, alpha = DEFAULT_ALPHA): number {
  if (cacheSize < 2 || nodes < 2) return cacheSize + 1;
  return Math.round(1 + 2 * (cacheSize - 1) * (1 + 1 / (crowding(nodes, cacheSize, alpha) - 1)));
}

/** Equation 2.12: whatever the adversary does. */
export function loadBound(nodes: number, cacheSize: number, alpha = DEFAULT_ALPHA): number {
  return nodes === 1 ? 1 : (1 + crowding(nodes, cacheSize, alpha)) / 2;
}
