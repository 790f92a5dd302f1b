/** For so few bytes, a loop is quicker than Buffer's calls into the runtime. */

export function keyOf(latin1: string): Buffer {
  const key = Buffer.allocUnsafe(latin1.length);
  for (let at = 0; at < key.length; at++) key[at] = latin1.charCodeAt(at);
  return key;
}

export function isSameKey(one: Buffer, other: Buffer): boolean {
  let at = 0;
  while (at < one.length && one[at] === other[at]) at++;
  return at === one.length && at === other.length;
}
