import { promised } from '../../../common/done.js';
import { MEMBERSHIP_KEY } from '../../stores/store.js';
import { RefusedError } from '../../stores/redis/link.js';
import type { Servers } from '../../stores/redis/node.js';
import { type Reply, textOf } from '../../stores/redis/resp.js';

/** What Redis's own COMMAND says of one. */
export interface Facts {
  /** Its flags, its ACL categories and, from Redis 7, its tips for a cluster. */
  traits: ReadonlySet<string>;
  firstKey: number;
  lastKey: number;
  keyStep: number;
  subcommands: ReadonlyMap<string, Facts>;
}

export interface Command {
  /** The first word, in lower case. */
  name: string;
  words: readonly string[];
  facts: Facts;
  keys: readonly string[];
  /** What the client gets in place of Redis's reply. */
  refusal?: string;
}

const UNKNOWN: Facts = {
  traits: new Set(),
  firstKey: 0,
  lastKey: 0,
  keyStep: 1,
  subcommands: new Map(),
};

export function plainCommand(name: string, words: readonly string[]): Command {
  return { name, words, facts: UNKNOWN, keys: [] };
}

/** Redis is sent a command that it does not know, so that it gives up any transaction that is open. */
export function refusing(refusal: string): Command {
  return { ...plainCommand('', ['p4squid-refused']), refusal };
}

function factsIn(info: Reply[]): Facts {
  const list = (at: number): Reply[] => (info.at(at) ?? []) as Reply[];
  const [firstKey, lastKey, keyStep] = info.slice(3, 6) as number[];
  const subcommands = (list(9) as Reply[][]).map(
    (sub) => [textOf(sub[0]).split('|')[1], factsIn(sub)] as const,
  );
  const traits = new Set([...list(2), ...list(6), ...list(7)].map(textOf));
  return { traits, firstKey, lastKey, keyStep, subcommands: new Map(subcommands) };
}

function keysAt({ firstKey, lastKey, keyStep }: Facts, words: readonly string[]): string[] {
  const last = lastKey < 0 ? words.length + lastKey : Math.min(lastKey, words.length - 1);
  const keys: string[] = [];
  for (let at = firstKey; at > 0 && at <= last; at += keyStep) keys.push(words[at]);
  return keys;
}

/** Knows Redis's commands. It asks again about one that is new to it, since a module may have been loaded. */
export class Catalog {
  private readonly known = new Map<string, Facts>();

  /** @param needsAllKeys Those of reads too, to find their node. */
  constructor(
    private readonly servers: Servers,
    private readonly needsAllKeys: boolean,
  ) {}

  /** Beforehand, since Redis answers no question while a script runs, and SCRIPT KILL must pass then. */
  async load(): Promise<void> {
    for (const info of (await this.ask([])) as Reply[][])
      this.known.set(textOf(info[0]).toLowerCase(), factsIn(info));
  }

  /** At once, unless Redis must be asked. */
  describe(name: string, words: readonly string[]): Command | Promise<Command> {
    const known = this.known.get(name);
    return known ? this.withKeys(name, words, known) : this.learn(name, words);
  }

  private async learn(name: string, words: readonly string[]): Promise<Command> {
    const [info] = (await this.ask(['INFO', name])) as (Reply[] | null)[];
    // "config|get" names a subcommand to COMMAND, but runs nothing.
    if (!info || name.includes('|')) return plainCommand(name, words);
    const facts = factsIn(info);
    this.known.set(textOf(info[0]).toLowerCase(), facts);
    return this.withKeys(name, words, facts);
  }

  private withKeys(
    name: string,
    words: readonly string[],
    known: Facts,
  ): Command | Promise<Command> {
    const facts =
      (known.subcommands.size > 0 && known.subcommands.get(words.at(1)?.toLowerCase() ?? '')) ||
      known;
    const { traits } = facts;
    if (!traits.has('movablekeys') || (traits.has('readonly') && !this.needsAllKeys))
      return { name, words, facts, keys: keysAt(facts, words) };
    const withoutKeys = (error: unknown): Buffer[] => {
      // It has none, or Redis will refuse the command itself.
      if (error instanceof RefusedError && error.message.startsWith('Redis: ERR')) return [];
      throw error;
    };
    return this.ask(['GETKEYS', ...words])
      .catch(withoutKeys)
      .then((keys) => ({
        name,
        words,
        facts,
        keys: (keys as Buffer[]).map((key) => key.toString('latin1')),
      }));
  }

  private ask(words: readonly string[]): Promise<Reply> {
    return promised((done) => this.servers.send(MEMBERSHIP_KEY, ['COMMAND', ...words], done));
  }
}
