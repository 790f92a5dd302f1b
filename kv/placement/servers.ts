import { InputError, quote } from '../../common/errors.js';
import { checkInteger } from '../../common/numbers.js';

export interface Server {
  name: string;
  /** Above 0. */
  weight: number;
}

export interface FleetPlacement {
  /** An index into the servers. It runs for every request, so it allocates as little as it can. */
  ownerOf(key: Uint8Array): number;
  /** False only if it is certain that the server of this name, which both have, owns no key here that it did not own in `before`. */
  mayGain(before: FleetPlacement, name: string): boolean;
}

export interface Labelled extends Server {
  /** The server as the program spells it for hashing. */
  label: string;
  index: number;
}

const ADDRESS = /^(?:\[([^\]]+)\]|([^\s:/[\]]+))(?::([1-9]\d{0,4}))?$/;

/** No program hashes an IPv6 address's brackets, and each takes a bare host for port 11211. */
export function withPort(name: string): string {
  const parts: (string | undefined)[] | null = ADDRESS.exec(name);
  if (!parts) throw new InputError(`this placement needs a HOST:PORT, not the name ${quote(name)}`);
  return `${parts[1] ?? parts[2] ?? ''}:${parts[3] ?? 11211}`;
}

export function withoutUsualPort(name: string): string {
  return withPort(name).replace(/:11211$/, '');
}

/** In twemproxy, what is not an address is a node's name. */
export function nodeOrAddress(name: string): string {
  return ADDRESS.test(name) ? withoutUsualPort(name) : name;
}

export function labelled(servers: readonly Server[], spell: (name: string) => string): Labelled[] {
  if (servers.length === 0) throw new InputError('a placement needs at least one server');
  const labels = new Set<string>();
  return servers.map(({ name, weight }, index) => {
    checkInteger(weight, `the weight of ${quote(name)}`, { min: 1, max: 1e6 });
    const label = spell(name);
    if (labels.has(label))
      throw new InputError(`two servers are both ${quote(label)} to this placement; keep one`);
    labels.add(label);
    return { name, weight, label, index };
  });
}
