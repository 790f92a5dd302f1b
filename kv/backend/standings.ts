import { z } from 'zod';
import { type Address, formatAddress } from '../../common/address.js';
import { codeOf, messageOf } from '../../common/errors.js';
import { authorization, httpUrl } from '../../common/http.js';
import { ERA } from './mark.js';

/** A backend that stalls for half of this checks with its peers before it serves again. */
export const SILENCE_MS = 2000;
/** For one that was silent the last time too, so that a dead host does not slow each change. */
const STILL_SILENT_MS = 300;
const ABSENT = ['ECONNREFUSED', 'EHOSTUNREACH', 'ENETUNREACH', 'UND_ERR_CONNECT_TIMEOUT'];

/** What a backend answers to `GET /membership`. Memberships go by their digests. */
const STANDING = z.object({
  /** The one that it serves, or is about to. */
  holds: z.string(),
  /** That of its file. */
  wants: z.string(),
  isServing: z.boolean(),
  era: ERA.optional(),
});
export type Standing = z.infer<typeof STANDING>;

/** One that is there, but whose answer cannot be had, has a problem in its place. */
export type Report = Partial<Standing> & { peer: string; problem?: string };

/** Asks the other backends where they stand. One that does not answer counts as stopped. */
export class Standings {
  private readonly silent = new Set<string>();

  constructor(
    private readonly own: Address,
    private readonly token: string | undefined,
  ) {}

  async ask(peers: readonly Address[]): Promise<Report[]> {
    const reports = await Promise.all(peers.map((peer) => this.askOne(peer)));
    return reports.filter((report) => report !== undefined);
  }

  onAskedBy(peer: string): void {
    this.silent.delete(peer);
  }

  private async askOne(address: Address): Promise<Report | undefined> {
    const peer = formatAddress(address);
    const signal = AbortSignal.timeout(this.silent.has(peer) ? STILL_SILENT_MS : SILENCE_MS);
    const url = httpUrl(address, `/membership?from=${formatAddress(this.own)}`);
    try {
      const response = await fetch(url, { headers: authorization(this.token), signal });
      const body = (await response.json()) as { error?: string };
      this.silent.delete(peer);
      // One that still runs from flags, while a deployment moves to the file.
      if (response.status === 404) return undefined;
      return response.ok ? { peer, ...STANDING.parse(body) } : { peer, problem: body.error };
    } catch (error) {
      const { cause = error } = error as Error;
      if (signal.aborted) this.silent.add(peer);
      else if (!ABSENT.includes(codeOf(cause) ?? '')) return { peer, problem: messageOf(cause) };
      return undefined;
    }
  }
}
