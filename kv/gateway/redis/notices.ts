import { type Done, settle } from '../../../common/done.js';
import { atEndOfTurn } from '../../../common/turn.js';
import { MAX_KEY_LENGTH } from '../../../p4/wire.js';
import type { Cluster, Work } from '../../client/cluster.js';
import { MEMBERSHIP_KEY } from '../../stores/store.js';
import type { Notice } from '../../wire/edit.js';
import type { Command } from './catalog.js';

/** Fewer than a client's window lets wait, so that none is refused for overload. */
const MAX_IN_FLIGHT = 256;
const RESERVED = MEMBERSHIP_KEY.toString('latin1');
const FORGET: Work = (backend, key, options, done) =>
  backend.edit(key, { verb: 'forget' }, options, done);
/** Marks a key among the notices' names. */
const KEY = ':';

export function isCacheable(key: string): boolean {
  return key.length > 0 && key.length <= MAX_KEY_LENGTH && key !== RESERVED;
}

/** FLUSHDB and its like. */
export function isSweeping({ facts: { traits }, keys }: Command): boolean {
  return (
    keys.length === 0 &&
    traits.has('write') &&
    traits.has('@keyspace') &&
    traits.has('@dangerous') &&
    !traits.has('movablekeys')
  );
}

/** What the switch must be told once Redis has run the command, as names for `Notices`. */
export function noticesFor(command: Command): string[] {
  const { name, words, keys } = command;
  const { traits } = command.facts;
  // Neither counts as a write, but one can load other data, and the other take a user's rights away.
  const isUnsettling =
    name === 'debug' || (name === 'acl' && /^(setuser|load)$/i.test(words.at(1) ?? ''));
  if (isUnsettling || isSweeping(command)) return ['forget'];
  const isScript = traits.has('@scripting') && traits.has('movablekeys') && !traits.has('readonly');
  if (!isScript && !traits.has('write')) return [];
  const notices = keys.filter(isCacheable).map((key) => KEY + key);
  // A script can write keys that it does not declare, which only Redis's own feed tells of.
  return isScript || traits.has('module') || keys.length === 0 ? [...notices, 'catchUp'] : notices;
}

/** Tells the switch of writes that went straight to Redis. Notices that wait together are sent once. */
export class Notices {
  private readonly waiting = new Map<string, Done<unknown>[]>();
  private inFlight = 0;
  private readonly sendSoon = atEndOfTurn(() => this.send());

  constructor(private readonly cluster: Cluster) {}

  /** Whether one of them would be sure to fail. */
  areHopeless(names: readonly string[]): boolean {
    return names.some((name) =>
      this.cluster.isDown(name.startsWith(KEY) ? name.slice(1) : undefined),
    );
  }

  post(names: readonly string[], done: (failure?: Error) => void): void {
    let left = names.length;
    let failure: Error | undefined;
    const countOne: Done<unknown> = (outcome) => {
      if (outcome instanceof Error) failure = outcome;
      if (--left === 0) done(failure);
    };
    for (const name of names) {
      const others = this.waiting.get(name);
      if (others) others.push(countOne);
      else this.waiting.set(name, [countOne]);
    }
    this.sendSoon();
  }

  private send(): void {
    const { cluster, waiting } = this;
    for (const [name, listeners] of waiting) {
      if (this.inFlight === MAX_IN_FLIGHT) return;
      waiting.delete(name);
      this.inFlight++;
      const finish: Done<unknown> = (outcome) => {
        this.inFlight--;
        if (waiting.size > 0) this.sendSoon();
        for (const done of listeners) done(outcome);
      };
      // As a read, since it need not wait for another of its kind.
      if (name.startsWith(KEY)) cluster.inOrder(name.slice(1), 'read', {}, FORGET, finish);
      else settle(cluster.notifyAll(name as Notice), finish);
    }
  }
}
