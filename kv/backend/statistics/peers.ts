import type { Address } from '../../../common/address.js';
import { type Access, authorization, httpUrl } from '../../../common/http.js';
import { SketchLayout, type Span } from '../../../sketches/recoverable/layout.js';
import type { HeldSum } from '../../../sketches/recoverable/recover.js';
import type { Snapshot, Version } from '../../../sketches/recoverable/shares.js';
import type { Completeness } from './completeness.js';

/** An estimate is too high by more than 0.017% of all requests with a chance under 2%. */
export const LAYOUT = new SketchLayout({ rows: 4, width: 2 ** 14 });
const TIMEOUT_MS = 3000;

type PeerSnapshot = Snapshot & Completeness;

export interface PeerSum extends HeldSum {
  versions: ((Version & Completeness) | null | undefined)[];
}

export interface NodeCounts {
  /** The key's cell in each row. */
  cells: number[];
  total: number;
  /** False once a crash has cost this backend its earlier counts. */
  complete: boolean;
}

interface Frequency {
  /** Never under the truth, if `complete`. */
  estimate: number;
  /** Requests that each backend has served, of any key. */
  served: number[];
  complete: boolean;
}

/** Calls to the backends' statistics servers. */
export class Peers {
  private readonly warnedOf = new Set<number>();

  constructor(
    readonly addresses: readonly Address[],
    private readonly access: Access = {},
  ) {}

  sums(node: number): Promise<PeerSum[]> {
    return this.call(node, '/sums');
  }

  async snapshot(node: number, span: Span, version?: Version): Promise<PeerSnapshot | undefined> {
    return (
      (await this.call<PeerSnapshot | null>(node, '/snapshot', { span, version })) ?? undefined
    );
  }

  /** Has the first backend ask all of its peers. */
  clusterFrequency(key: Buffer): Promise<Frequency> {
    return this.call(0, `/frequency?key=${key.toString('hex')}`);
  }

  /** Sums the sketches before it takes the least cell, as if the cluster had kept one. */
  async frequency(key: Buffer): Promise<Frequency> {
    const counts = await Promise.all(
      this.addresses.map((_, node) =>
        this.call<NodeCounts>(node, `/counts?key=${key.toString('hex')}`),
      ),
    );
    const rows = counts[0].cells.map((_, row) =>
      counts.reduce((total, { cells }) => total + cells[row], 0),
    );
    return {
      estimate: Math.min(...rows),
      served: counts.map(({ total }) => total),
      complete: counts.every(({ complete }) => complete),
    };
  }

  async call<T>(node: number, path: string, body?: unknown): Promise<T> {
    const request = body === undefined ? {} : { method: 'POST', body: JSON.stringify(body) };
    const origin = httpUrl(this.addresses[node], '');
    const response = await fetch(origin + path, {
      ...request,
      headers: authorization(this.access.token),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch(() => undefined);
    if (!response) throw new Error(`no backend answers at ${origin}; check that it is running`);
    if (response.ok) return (await response.json()) as T;
    const { error } = (await response.json()) as { error: string };
    if (response.status !== 401) throw new Error(error);
    // A share that fails is dropped in silence, but this failure will not pass by itself.
    if (!this.warnedOf.has(node))
      this.access.onWarning?.(`the peer at ${origin} refuses this backend; give both one token`);
    this.warnedOf.add(node);
    throw new Error(`the backend at ${origin} says that ${error}`);
  }
}
