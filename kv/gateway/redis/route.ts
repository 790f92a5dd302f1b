import type { Primary } from '../../stores/redis/link.js';
import type { Command } from './catalog.js';
import { type Downstream, Upstream } from './upstream.js';

/** One client's way to Redis. */
export interface Route {
  /** Whether it keeps the order of commands that are under way together. */
  readonly isPipelined: boolean;
  readonly links: readonly Upstream[];
  send(command: Command, done: (reply: string) => void): void;
}

export function directRoute(primary: Primary, client: Downstream): Route {
  const link = new Upstream(primary, client);
  return {
    isPipelined: true,
    links: [link],
    send: ({ name, words }, done) => link.send(name, words, done),
  };
}
