import { randomInt } from 'node:crypto';
import { readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError } from '../../../common/errors.js';
import { Log } from './log.js';
import { FORMAT, MANIFEST, type Manifest, readManifest, writeManifest } from './manifest.js';
import { type Context, DamageError } from './records.js';
import { Run } from './run.js';

export const LOCK = 'LOCK';
const DATA_FILE = /^\d+\.(log|run)$/;

/** Each list is oldest first, and holds newer records than the one before it. */
interface Parts {
  sorted: Run[];
  hashed: Run[];
  logs: Log[];
}

async function create(folder: string): Promise<Manifest> {
  const files = await readdir(folder);
  // A crash while the store was being made can leave an empty first log.
  const isOurs = async (file: string): Promise<boolean> =>
    [LOCK, `${MANIFEST}.new`, 'lost+found'].includes(file) ||
    (file === '1.log' && (await stat(join(folder, file))).size === 0);
  for (const file of files) {
    if (await isOurs(file)) continue;
    if (DATA_FILE.test(file)) throw new DamageError(folder, `it has ${file} but no ${MANIFEST}`);
    throw new InputError(`${folder} has other files in it; give the store a folder of its own`);
  }
  return { format: 1, seed: randomInt(2 ** 31), sorted: [], hashed: [], logs: [] };
}

/** The store's files, kept in step with its manifest. */
export class Tiers {
  parts: Parts = { sorted: [], hashed: [], logs: [] };
  private lastId = 0;
  private changing: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly context: Context,
    readonly logKeys: number,
    private format: number,
  ) {}

  static async open(folder: string, logKeys: number): Promise<Tiers> {
    const manifest = (await readManifest(folder)) ?? (await create(folder));
    const tiers = new Tiers({ folder, seed: manifest.seed, reads: 0 }, logKeys, manifest.format);
    await tiers.load(manifest).catch(async (error: unknown) => {
      await tiers.close();
      throw error;
    });
    return tiers;
  }

  get newestLog(): Log {
    return this.parts.logs[this.parts.logs.length - 1];
  }

  newId(): number {
    return ++this.lastId;
  }

  async startLog(): Promise<void> {
    const log = await Log.open(this.context, this.newId(), this.logKeys, 'new');
    await this.change(({ logs }) => ({ logs: [...logs, log] }), log);
  }

  /** Call this before the first long record is written. */
  async upgrade(): Promise<void> {
    if (this.format < FORMAT) await this.change(() => ({}), undefined, FORMAT);
  }

  /** No conversion or merge may be under way. */
  async clear(): Promise<void> {
    const log = await Log.open(this.context, this.newId(), this.logKeys, 'new');
    await this.change(() => ({ sorted: [], hashed: [], logs: [log] }), log);
  }

  /** Writes the manifest, and only then uses the new part and deletes those that it replaces. */
  change(edit: (parts: Parts) => Partial<Parts>, added?: Run | Log, format = 1): Promise<void> {
    const changed = this.changing.then(async () => {
      const before = this.parts;
      const after = { ...before, ...edit(before) };
      const ids = (list: { id: number }[]): number[] => list.map(({ id }) => id);
      const manifest = {
        format: Math.max(format, this.format),
        seed: this.context.seed,
        sorted: ids(after.sorted),
        hashed: ids(after.hashed),
        logs: ids(after.logs),
      };
      await writeManifest(this.context.folder, manifest).catch(async (error: unknown) => {
        await added?.close();
        throw error;
      });
      [this.parts, this.format] = [after, manifest.format];
      for (const part of everyPart(before).filter((old) => !everyPart(after).includes(old))) {
        await part.close();
        await rm(part.path);
      }
    });
    this.changing = changed.catch(() => undefined);
    return changed;
  }

  async close(): Promise<void> {
    await this.changing;
    for (const part of everyPart(this.parts)) await part.close();
  }

  private async load({ sorted, hashed, logs }: Manifest): Promise<void> {
    const { context, parts } = this;
    const files = await readdir(context.folder);
    const named = [
      ...[...sorted, ...hashed].map((id) => `${id}.run`),
      ...logs.map((id) => `${id}.log`),
    ];
    const missing = named.find((file) => !files.includes(file));
    if (missing) throw new DamageError(context.folder, `${missing} is missing`);
    for (const id of sorted) parts.sorted.push(new Run(context, id, false));
    for (const id of hashed) parts.hashed.push(new Run(context, id, true));
    for (const id of logs)
      parts.logs.push(
        await Log.open(context, id, this.logKeys, id === logs.at(-1) ? 'newest' : 'older'),
      );
    for (const file of files)
      if (DATA_FILE.test(file) && !named.includes(file)) await rm(join(context.folder, file));
    this.lastId = Math.max(0, ...sorted, ...hashed, ...logs);
    if (logs.length === 0) await this.startLog();
  }
}

export function everyPart({ sorted, hashed, logs }: Parts): (Run | Log)[] {
  return [...sorted, ...hashed, ...logs];
}
