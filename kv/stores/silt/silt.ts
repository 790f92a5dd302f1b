import { type FileHandle, mkdir, open as openFile } from 'node:fs/promises';
import { join } from 'node:path';
import { tryLock } from 'fs-native-extensions';
import { sum } from '../../../common/arrays.js';
import { codeOf, fileError, InputError } from '../../../common/errors.js';
import { checkSizes, type Store, StoreFullError } from '../store.js';
import { convertLog, mergeRuns } from './compaction.js';
import { encodeRecord, isLong, isTombstone, keyOf, orderOf } from './records.js';
import { Run } from './run.js';
import { everyPart, LOCK, Tiers } from './tiers.js';

const LOG_KEYS = 2 ** 17;
const LOG_BYTES = 2 ** 26;
const COMMIT_RECORDS = 2 ** 12;
const COMMIT_BYTES = 2 ** 23;
/** Past this many full logs, writes wait for a conversion. */
const MAX_FULL_LOGS = 2;
/** A merge waits until the hash stores hold a third as much as the sorted one, within these bounds. */
const MERGE_AT = { least: 4, most: 24 };

interface Waiting {
  record: Buffer;
  /** For a deletion, with whether the key was there. */
  resolve(existed: boolean): void;
  reject(error: unknown): void;
}

/** Runs `step` until it has nothing to do, one at a time. After a failure, the next poke tries again. */
class Chore {
  private running?: Promise<void>;

  constructor(private readonly step: () => Promise<void> | undefined) {}

  poke(): Promise<void> {
    if (!this.running) {
      this.running = Promise.resolve().then(() => this.work());
      this.running.catch(() => undefined);
    }
    return this.running;
  }

  private async work(): Promise<void> {
    try {
      for (let step; (step = this.step());) await step;
    } finally {
      this.running = undefined;
    }
  }
}

/** SILT (Lim, Fan, Andersen and Kaminsky): a log, then hash stores, then one sorted store. */
export class Silt implements Store {
  private waiting: Waiting[] = [];
  private readonly closing = new AbortController();
  /** Stops conversions and merges, for good or while the store is cleared. */
  private chores = new AbortController();
  private clearing?: Promise<void>;
  private readonly commits = new Chore(() => this.commit());
  private readonly conversions = new Chore(() => this.convert());
  private readonly merges = new Chore(() => this.merge());

  private constructor(
    private readonly tiers: Tiers,
    private readonly lock: FileHandle,
  ) {
    void this.conversions.poke();
  }

  /** @param logKeys How many keys a log takes before it is converted. */
  static async open(folder: string, logKeys = LOG_KEYS): Promise<Silt> {
    const lock = await mkdir(folder, { recursive: true })
      .then(() => openFile(join(folder, LOCK), 'a+'))
      .catch((error: unknown) => {
        throw codeOf(error) === 'EEXIST'
          ? new InputError(`${folder} is a file; the store needs a folder`)
          : fileError(error, 'write', folder);
      });
    try {
      // The kernel lets go of this lock when the process dies, however it dies.
      if (!tryLock(lock.fd))
        throw new Error(`${folder} is in use by another process; stop that first`);
      return new Silt(await Tiers.open(folder, logKeys), lock);
    } catch (error) {
      await lock.close();
      throw error;
    }
  }

  /** The indexes' and filters' memory, and the disk reads that lookups have made. */
  get costs(): { memoryBytes: number; reads: number } {
    return {
      memoryBytes: sum(everyPart(this.tiers.parts).map((part) => part.memoryBytes)),
      reads: this.tiers.context.reads,
    };
  }

  get(key: Buffer): Promise<Buffer | undefined> {
    return new Promise((resolve) => resolve(this.lookUp(key)));
  }

  async set(key: Buffer, value: Buffer): Promise<void> {
    checkSizes(key, value);
    await this.append(encodeRecord(key, value));
  }

  async delete(key: Buffer): Promise<boolean> {
    checkSizes(key, key);
    return this.append(encodeRecord(key, null));
  }

  clear(): Promise<void> {
    const clearing = (this.clearing ?? this.commits.poke()).then(() => this.wipe());
    const leave = (): void => {
      if (this.clearing === settled) this.clearing = undefined;
    };
    const settled = (this.clearing = clearing.then(leave, leave));
    return clearing;
  }

  /** Resolves when no conversion or merge is due. */
  async settle(): Promise<void> {
    await this.conversions.poke();
    await this.merges.poke();
  }

  async close(): Promise<void> {
    if (this.closing.signal.aborted) return;
    await this.clearing;
    await this.commits.poke();
    this.closing.abort(new Error('the store is closed'));
    this.chores.abort();
    await Promise.allSettled([this.commits.poke(), this.conversions.poke(), this.merges.poke()]);
    // The seal only helps to tell damage from a torn tail, so a full disk may do without it.
    await this.tiers.newestLog.commit([]).catch(() => undefined);
    await this.tiers.close();
    await this.lock.close();
  }

  private async wipe(): Promise<void> {
    this.closing.signal.throwIfAborted();
    this.chores.abort();
    await Promise.allSettled([this.conversions.poke(), this.merges.poke()]);
    await this.tiers.clear().finally(() => (this.chores = new AbortController()));
  }

  private lookUp(key: Buffer): Buffer | undefined {
    this.closing.signal.throwIfAborted();
    const order = orderOf(key, 0, key.length, this.tiers.context.seed);
    for (const part of everyPart(this.tiers.parts).reverse()) {
      const value = part.get(key, order);
      if (value !== undefined) return value ?? undefined;
    }
    return undefined;
  }

  private append(record: Buffer): Promise<boolean> {
    this.closing.signal.throwIfAborted();
    if (this.clearing) return this.clearing.then(() => this.append(record));
    return new Promise((resolve, reject) => {
      this.waiting.push({ record, resolve, reject });
      void this.commits.poke();
    });
  }

  /** Group commit: all the writes that came in during one sync share the next. */
  private commit(): Promise<void> | undefined {
    if (this.waiting.length === 0) return undefined;
    const most = Math.min(COMMIT_RECORDS, this.tiers.logKeys, this.waiting.length);
    let [count, bytes] = [0, 0];
    while (count < most && bytes < COMMIT_BYTES) bytes += this.waiting[count++].record.length;
    const group = this.waiting.splice(0, count);
    return this.writeGroup(group.map(({ record }) => record)).then(
      (existed) => group.forEach((write, at) => write.resolve(existed[at])),
      (error: unknown) => {
        const isFull = ['ENOSPC', 'EDQUOT'].includes(codeOf(error) ?? '');
        const told = isFull
          ? new StoreFullError(
              `the disk under ${this.tiers.context.folder} is full; free some space`,
            )
          : error;
        for (const write of group) write.reject(told);
      },
    );
  }

  /** Whether each deletion finds its key, given the records before it. */
  private findDeleted(records: readonly Buffer[]): boolean[] {
    if (!records.some((record) => isTombstone(record, 0))) return [];
    const present = new Map<string, boolean>();
    return records.map((record) => {
      const [key, deletes] = [keyOf(record, 0), isTombstone(record, 0)];
      const name = key.toString('latin1');
      const existed = deletes && (present.get(name) ?? this.lookUp(key) !== undefined);
      present.set(name, !deletes);
      return existed;
    });
  }

  private async writeGroup(records: Buffer[]): Promise<boolean[]> {
    const { tiers } = this;
    const existed = this.findDeleted(records);
    if (records.some((record) => isLong(record, 0))) await tiers.upgrade();
    if (
      tiers.newestLog.keys + records.length > tiers.logKeys ||
      tiers.newestLog.bytes > LOG_BYTES
    ) {
      if (tiers.parts.logs.length > MAX_FULL_LOGS) await this.conversions.poke();
      if (tiers.parts.hashed.length > 2 * MERGE_AT.most) await this.merges.poke();
      await tiers.startLog();
      void this.conversions.poke();
    }
    await tiers.newestLog.commit(records);
    return existed;
  }

  private convert(): Promise<void> | undefined {
    const { tiers, chores } = this;
    if (chores.signal.aborted) return undefined;
    void this.merges.poke();
    if (tiers.parts.logs.length < 2) return undefined;
    const [log] = tiers.parts.logs;
    return convertLog(tiers.context, log, chores.signal).then(() => {
      const run = new Run(tiers.context, log.id, true);
      return tiers.change(
        ({ hashed, logs }) => ({ hashed: [...hashed, run], logs: logs.slice(1) }),
        run,
      );
    });
  }

  private merge(): Promise<void> | undefined {
    const { tiers, chores } = this;
    const { sorted, hashed: taken } = tiers.parts;
    const records = (runs: Run[]): number => sum(runs.map((run) => run.records));
    const isDue =
      taken.length >= (3 * records(taken) >= records(sorted) ? MERGE_AT.least : MERGE_AT.most);
    if (!isDue || chores.signal.aborted) return undefined;
    const id = tiers.newId();
    return mergeRuns(tiers.context, [...sorted, ...taken], id, chores.signal).then(() => {
      const run = new Run(tiers.context, id, false);
      return tiers.change(
        ({ hashed }) => ({ sorted: [run], hashed: hashed.slice(taken.length) }),
        run,
      );
    });
  }
}

export function open(url: string): Promise<Store> {
  const folder = url.slice('silt:'.length);
  if (!folder) throw new InputError('the store needs a folder: silt:DIR');
  return Silt.open(folder);
}
