import { crc32 } from 'node:zlib';
import { InputError, quote } from '../../common/errors.js';
import { checkInteger, parseNumber } from '../../common/numbers.js';
import { type FleetPlacement, fleetPlacement, FLEETS } from './fleets.js';
import { Rendezvous, type Secret } from './rendezvous.js';

export const MAX_BACKENDS = 250;
const OWN_PLACEMENT = 'rendezvous';
export const PLACEMENTS: readonly string[] = [OWN_PLACEMENT, ...FLEETS];

interface Member {
  address: string;
  /** Its store's, or 0 if it is retired. */
  weight: number;
  /** Its store's name. Backends that give the same one share that store's keys. */
  store?: string;
}

interface Shard {
  name: string;
  weight: number;
  /** Which of the members own its keys. */
  owners: number[];
  amongOwners: Rendezvous;
}

export function parseWeight(text: string): number {
  return parseNumber(text.trim(), 'a weight', { min: 0, max: 1e6 });
}

export function checkPlacement(spec: string): string {
  if (spec === OWN_PLACEMENT) return spec;
  if (!FLEETS.includes(spec.split(':')[0]))
    throw new InputError(`unknown placement ${quote(spec)}; use ${PLACEMENTS.join(', ')}`);
  if (/[/,]/.test(spec)) throw new InputError('in a placement, write / as %2F and a comma as %2C');
  fleetPlacement(spec, [{ name: 'any:1', weight: 1 }]);
  return spec;
}

function groupsOf(members: readonly Member[]): number[][] {
  const groups = new Map<string | number, number[]>();
  for (const [at, { store = at }] of members.entries())
    groups.set(store, [...(groups.get(store) ?? []), at]);
  return [...groups.values()];
}

function shardOf(members: readonly Member[], group: number[], secret?: Secret): Shard {
  const owners = group.filter((at) => members[at].weight > 0);
  const { store: name = '', weight } = members[owners.at(0) ?? group[0]];
  if (owners.some((at) => members[at].weight !== weight))
    throw new InputError(`the backends of the store ${name} must have one weight, or 0 if retired`);
  const equal = owners.map(() => 1);
  return { name, weight, owners, amongOwners: new Rendezvous(equal, secret, MAX_BACKENDS + 1) };
}

/** Which backend owns each key: the placement picks a store, and then one of its backends is drawn. */
export class Membership {
  private checksum?: number;
  private readonly shards: Shard[];
  private readonly groups: number[][];
  /** Those that the placement chooses among. */
  private readonly placed: Shard[];
  private readonly chooser: Rendezvous | FleetPlacement;

  constructor(
    readonly members: readonly Member[],
    readonly placement = OWN_PLACEMENT,
    secret?: Secret,
  ) {
    checkInteger(members.length, 'the number of backends', { min: 1, max: MAX_BACKENDS });
    if (!members.some(({ weight }) => weight > 0))
      throw new InputError('some backend must have a weight above 0');
    this.groups = groupsOf(members);
    this.shards = this.groups.map((group) => shardOf(members, group, secret));
    if (checkPlacement(placement) === OWN_PLACEMENT) {
      this.placed = this.shards;
      const weights = this.shards.map(({ weight }) => weight);
      this.chooser = new Rendezvous(weights, secret);
      return;
    }
    if (secret !== undefined)
      throw new InputError(`${placement} places keys without a secret, so leave the secret out`);
    this.placed = this.shards.filter(({ weight }) => weight > 0);
    if (this.placed.some(({ name }) => name === ''))
      throw new InputError(
        `${placement} places keys by each store’s HOST:PORT or name, and one store has neither`,
      );
    this.chooser = fleetPlacement(placement, this.placed);
  }

  /** Reads `[PLACEMENT/]HOST:PORT[@WEIGHT][=STORE],…`. */
  static parse(text: string, secret?: Secret): Membership {
    const [, placement, list] = [...(/^(?:([a-z]+(?::[a-z][^/,]*)?)\/)?(.*)$/s.exec(text) ?? [])];
    const members = list.split(',').map((entry) => {
      const parts = /^([^@=]*)(?:@([^@=]*))?(?:=(.+))?$/.exec(entry.trim());
      if (!parts) throw new InputError(`${quote(text)} must be like HOST:PORT,HOST:PORT@WEIGHT`);
      const [, address, weight = '1', store] = parts as (string | undefined)[];
      return { address: address ?? '', weight: parseWeight(weight), store };
    });
    return new Membership(members, placement, secret);
  }

  /** For backends that are known only by their places in the list. */
  static ofWeights(weights: readonly number[], secret?: Secret): Membership {
    const members = weights.map((weight, at) => ({ address: String(at), weight }));
    return new Membership(members, OWN_PLACEMENT, secret);
  }

  /** What a backend's answer to a ping says of the membership that it serves. It is never 0. */
  get tag(): number {
    return (this.checksum ??= crc32(this.toString()) || 1);
  }

  ownerOf(key: Uint8Array): number {
    const { owners, amongOwners } = this.placed[this.chooser.ownerOf(key)];
    return owners[amongOwners.ownerOf(key)];
  }

  /** The other backends that own some keys of that one's store. */
  siblingsOf(member: number): Member[] {
    const { owners } = this.shards[this.shardAt(member)];
    return owners.filter((at) => at !== member).map((at) => this.members[at]);
  }

  /** Which keys that backend's store holds. Each form has the first version that could say it. */
  markOf(member: number): string {
    const { chooser, shards, placed } = this;
    const at = this.shardAt(member);
    if (shards.length === 1) return 'v1 backend 0 of weights 1';
    if (!(chooser instanceof Rendezvous)) {
      const names = placed.map(({ name, weight }) => (weight === 1 ? name : `${name}@${weight}`));
      return `v3 store ${shards[at].name} of ${this.placement}/${names.join()}`;
    }
    const place = `backend ${at} of weights ${chooser.weights.join()}`;
    const fingerprint = chooser.fingerprint();
    return fingerprint ? `v2 ${place} with secret fingerprint ${fingerprint}` : `v1 ${place}`;
  }

  /** False only if that backend's store owns no key here that it did not own before, under one secret. */
  mayGain(member: number, before: Membership, memberBefore: number): boolean {
    const [at, was] = [this.shardAt(member), before.shardAt(memberBefore)];
    const [{ name, weight }, earlier] = [this.shards[at], before.shards[was]];
    if (weight === 0 || (earlier.weight > 0 && before.placed.length === 1)) return false;
    const [now, then] = [this.chooser, before.chooser];
    if (now instanceof Rendezvous)
      return !(then instanceof Rendezvous) || at !== was || now.mayGain(then, at);
    if (then instanceof Rendezvous || earlier.weight === 0 || earlier.name !== name) return true;
    return now.mayGain(then, name);
  }

  /** The cache's address, which is all that a client needs. */
  toString(): string {
    const isOwn = this.placement === OWN_PLACEMENT;
    const entries = this.members.map(({ address, weight, store }, at) => {
      const isNamed = store && (!isOwn || this.groups[this.shardAt(at)].length > 1);
      return `${address}${weight === 1 ? '' : `@${weight}`}${isNamed ? `=${store}` : ''}`;
    });
    return `${isOwn ? '' : `${this.placement}/`}${entries.join()}`;
  }

  private shardAt(member: number): number {
    return this.groups.findIndex((group) => group.includes(member));
  }
}
