import { hash } from 'node:crypto';
import { type Done, promised, settle } from '../../../common/done.js';
import { NO_BYTES } from '../../../p4/wire.js';
import type { Applied } from '../../wire/apply-edit.js';
import type { Edit } from '../../wire/edit.js';
import { decodeItem, encodeItem, type Item } from '../../wire/item.js';
import { untilUnraced } from '../races.js';
import type { Apply } from '../store.js';
import type { Servers } from './node.js';
import type { Reply, Word } from './resp.js';
import { IF_UNCHANGED, READ_OR_EDIT } from './scripts.js';

type Words = [command: string, ...words: Word[]];

const NO_EXPIRY = -1;
const CONDITIONS: Partial<Record<string, string[]>> = { set: [], add: ['NX'], replace: ['XX'] };
/** Stands for an item of which only the presence matters. */
const SOME_ITEM: Item = { value: NO_BYTES, flags: 0, expiresAt: 0 };

/** Expiries cross to and from Redis as durations, so its clock need not agree with ours. */
function millisecondsUntil(expiresAt: number): number {
  return 1000 * expiresAt - Date.now();
}

/** An expiry in a header, as older versions wrote, gives way to the TTL, which EXPIRE may have changed. */
function itemOf(stored: Buffer | null, ttlMs: number): Item | undefined {
  if (!stored || ttlMs < NO_EXPIRY) return undefined;
  const now = ttlMs === NO_EXPIRY ? 0 : Date.now();
  const nearest = Math.max(Math.round((now + ttlMs) / 1000), Math.floor(now / 1000) + 1);
  const expiresAt = ttlMs === NO_EXPIRY ? 0 : Math.min(2 ** 32 - 1, nearest);
  const item = decodeItem(stored);
  item.expiresAt = expiresAt;
  if (item.value !== stored && item.flags === 0) item.isWrapped = true;
  return item;
}

export function setCommand(value: Buffer, expiresAt: number): Words {
  if (expiresAt === 0) return ['SET', value];
  const ttlMs = millisecondsUntil(expiresAt);
  return ttlMs > 0 ? ['SET', value, 'PX', ttlMs] : ['DEL'];
}

function commandFor(item: Item | null, keepsExpiry: boolean): Words {
  if (!item) return ['DEL'];
  const value = encodeItem({ ...item, expiresAt: 0 });
  return keepsExpiry ? ['SET', value, 'KEEPTTL'] : setCommand(value, item.expiresAt);
}

/** What READ_OR_EDIT needs to make the edit itself, if it can. */
function operandOf({ verb, cas, data, delta = 1n, expiresAt }: Edit): string | Buffer | undefined {
  if (cas !== undefined) return undefined;
  if (verb === 'append' || verb === 'prepend') return data?.[0] === 0xf5 ? undefined : data;
  if (verb === 'touch' && expiresAt !== undefined)
    return expiresAt === 0 ? '' : String(millisecondsUntil(expiresAt));
  const isCount = verb === 'increment' || verb === 'decrement';
  return isCount && expiresAt === undefined && delta < 10n ** 15n ? String(delta) : undefined;
}

/** Redis's own INCR refuses the spaces that memcached leaves after a number. */
function unpadded({ verb }: Edit, applied: Applied): Applied {
  const { item } = applied;
  if (!item || (verb !== 'increment' && verb !== 'decrement')) return applied;
  return { ...applied, item: { ...item, value: Buffer.from(String(item.value).trimEnd()) } };
}

/** Items as Redis's own clients keep them: the expiry is the TTL. Only flags and recache state need a header. */
export class RedisItems {
  constructor(private readonly servers: Servers) {}

  read(key: Buffer, done: Done<Item | undefined>): void {
    let [stored, ttlMs]: (Reply | Error | undefined)[] = [];
    // In a Cluster, either may be the one that is redirected.
    const finish = (): void => {
      if (stored === undefined || ttlMs === undefined) return;
      if (stored instanceof Error) done(stored);
      else done(ttlMs instanceof Error ? ttlMs : itemOf(stored as Buffer | null, ttlMs as number));
    };
    this.servers.send(key, ['GET', key], (reply) => {
      stored = reply;
      finish();
    });
    this.servers.send(key, ['PTTL', key], (reply) => {
      ttlMs = reply;
      finish();
    });
  }

  edit(key: Buffer, edit: Edit, apply: Apply, done: Done<Applied>): void {
    const { verb, cas, data = NO_BYTES, flags = 0, expiresAt = 0 } = edit;
    const blindly = ([command, ...words]: Words, wasThere: (reply: Reply) => boolean): void =>
      this.servers.send(key, [command, key, ...words], (reply) =>
        done(reply instanceof Error ? reply : apply(wasThere(reply) ? SOME_ITEM : undefined)),
      );
    if (cas === undefined && verb === 'delete') return blindly(['DEL'], (count) => count === 1);
    const condition = cas === undefined ? CONDITIONS[verb] : undefined;
    const command = condition && commandFor({ value: data, flags, expiresAt }, false);
    if (condition && command && (command[0] !== 'DEL' || verb === 'set'))
      blindly([...command, ...condition], (reply) => (reply !== null) === (verb === 'replace'));
    else untilUnraced('Redis', (_, tried) => settle(this.tryEdit(key, edit, apply), tried), done);
  }

  call(key: Buffer, [command, ...words]: Words): Promise<Reply> {
    return promised((done) => this.servers.send(key, [command, key, ...words], done));
  }

  /** Resolves to undefined if another program changed the key meanwhile. */
  private async tryEdit(key: Buffer, edit: Edit, apply: Apply): Promise<Applied | undefined> {
    const operand = operandOf(edit);
    const [stored, ttlMs, isMade] = (await this.script(key, READ_OR_EDIT, [
      operand === undefined ? '' : edit.verb,
      operand ?? '',
    ])) as [Buffer | null, number, number];
    const old = itemOf(stored, ttlMs);
    const applied = unpadded(edit, apply(old));
    const { item } = applied;
    if (isMade || item === undefined || item === old) return applied;
    const keepsExpiry = !!item && item.expiresAt === old?.expiresAt;
    const command = commandFor(item, keepsExpiry);
    const digest = stored ? hash('sha1', stored) : '';
    return (await this.script(key, IF_UNCHANGED, [digest, ...command])) ? applied : undefined;
  }

  private script(key: Buffer, source: string, words: Words): Promise<Reply> {
    return promised((done) => this.servers.send(key, ['EVAL', source, 1, key, ...words], done));
  }
}
