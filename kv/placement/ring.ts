import { hash as digest } from 'node:crypto';
import type { Hash } from './hashes.js';
import type { FleetPlacement, Labelled } from './servers.js';

interface Point {
  position: number;
  owner: Labelled;
}

/** A key belongs to the first point at or after its position. Of equal points, the first given wins. */
export class Ring implements FleetPlacement {
  private readonly positions: Uint32Array;
  private readonly owners: Labelled[];

  constructor(
    /** The same for two rings only if they give every key the same position. */
    private readonly scheme: string,
    private readonly positionOf: Hash,
    points: readonly Point[],
  ) {
    const sorted = points.toSorted((a, b) => a.position - b.position);
    this.positions = Uint32Array.from(sorted, ({ position }) => position);
    this.owners = sorted.map(({ owner }) => owner);
  }

  ownerOf(key: Uint8Array): number {
    return this.ownerAt(this.positionOf(key)).index;
  }

  mayGain(before: FleetPlacement, name: string): boolean {
    if (!(before instanceof Ring) || before.scheme !== this.scheme) return true;
    // Every stretch in which neither ring changes owner ends at a point of one of them.
    const isGained = (position: number): boolean =>
      this.ownerAt(position).name === name && before.ownerAt(position).name !== name;
    return this.positions.some(isGained) || before.positions.some(isGained);
  }

  private ownerAt(position: number): Labelled {
    const { positions } = this;
    let low = 0;
    for (let high = positions.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (positions[middle] < position) low = middle + 1;
      else high = middle;
    }
    return this.owners[low % positions.length];
  }
}

export function totalWeight(servers: readonly Labelled[]): number {
  return servers.reduce((sum, { weight }) => sum + weight, 0);
}

/** The points that twemproxy and libmemcached both use: four from each MD5. */
export function ketamaPoints(servers: readonly Labelled[]): Point[] {
  const { fround } = Math;
  const total = fround(totalWeight(servers));
  return servers.flatMap((owner) => {
    // Both round to single precision, which gives 25 equal servers 39 digests each and not 40.
    const length = Math.floor(fround(fround(fround(owner.weight / total) * 40) * servers.length));
    return Array.from({ length }, (_, at) =>
      digest('md5', `${owner.label}-${at}`, 'buffer'),
    ).flatMap((bytes) => [0, 4, 8, 12].map((at) => ({ position: bytes.readUInt32LE(at), owner })));
  });
}
