import { randomUUID } from 'node:crypto';
import { messageOf } from '../../../common/errors.js';
import { type RedisLink, RefusedError } from './link.js';
import { textOf } from './resp.js';

const ANY_OF_OURS = 'p4squid-';
/** An id that no client has. Killing it shows at the start whether we may. */
const NOBODY = String(2n ** 62n);

/**
 * Bytes that were sent on a link can arrive long after we have dropped it. So each link is named
 * before it carries a write, and has Redis close the earlier ones before it carries anything.
 */
export class Fence {
  private readonly name: string;
  private isFirst = true;
  private onWarning?: (message: string) => void;

  constructor(backend = '') {
    this.name = `${ANY_OF_OURS}${randomUUID()}@${backend}`;
  }

  async admit(link: RedisLink): Promise<void> {
    if (!this.isFirst) await this.closeOthers(link, (name) => name === this.name);
    this.isFirst = false;
    await this.label(link);
  }

  /** Once only, so that two backends on one database do not keep closing each other's links. */
  async takeOver(
    link: RedisLink,
    onWarning: (message: string) => void,
    siblings: readonly string[] = [],
  ): Promise<void> {
    this.onWarning = onWarning;
    await this.label(link);
    const isSpared = (name: string): boolean =>
      name === this.name || siblings.includes(name.split('@')[1]);
    await this.closeOthers(link, (name) => name.startsWith(ANY_OF_OURS) && !isSpared(name));
  }

  private label(link: RedisLink): Promise<void> {
    return this.unlessRefused(link.call('CLIENT', 'SETNAME', this.name));
  }

  private async closeOthers(link: RedisLink, isOld: (name: string) => boolean): Promise<void> {
    const closeAll = async (): Promise<void> => {
      const clients = textOf(await link.call('CLIENT', 'LIST', 'TYPE', 'NORMAL'));
      const found = clients.matchAll(/^id=(\d+) .* name=(\S+) .* db=(\d+) /gm);
      const ids = [...found]
        .filter(([, , name]) => isOld(name))
        .filter(([, , , database]) => Number(database) === (link.options.db ?? 0))
        .map(([, id]) => id);
      await Promise.all([NOBODY, ...ids].map((id) => link.call('CLIENT', 'KILL', 'ID', id)));
    };
    await this.unlessRefused(closeAll());
  }

  private async unlessRefused(step: Promise<unknown>): Promise<void> {
    await step.catch((error: unknown) => {
      // Each managed service has its own words for a command that it blocks.
      if (!(error instanceof RefusedError)) throw error;
      this.onWarning?.(
        'a write on a broken link can overwrite a newer one, unless Redis allows ' +
          `CLIENT SETNAME, CLIENT LIST and CLIENT KILL (${messageOf(error)})`,
      );
      this.onWarning = undefined;
    });
  }
}
