import { randomInt } from 'node:crypto';
import type { ScoreSettings } from '../../p4/scores.js';
import { pipeOf } from '../../p4/tofino-ports.js';
import type { P4RuntimeClient } from '../p4runtime/client.js';
import type { TableEntry } from '../p4runtime/entities.js';
import { type Blueprint, planFor } from './blueprint.js';
import { settingsEntry, settingsIn } from './entries.js';

/** One pipe's entry in the settings table. A switch with one cache keeps it in the default action. */
export class PipeSettings {
  /** As the switch now has them. */
  tick?: number;
  roundMisses = Infinity;
  private epoch = randomInt(1, 2 ** 32);

  constructor(
    private readonly client: P4RuntimeClient,
    private readonly blueprint: Blueprint,
    readonly pipe: number,
  ) {}

  async read(): Promise<ReturnType<typeof settingsIn>> {
    const { prefix, steers } = this.blueprint.dialect;
    const table = `${prefix}settings`;
    if (!steers) return settingsIn(await this.client.readDefaultAction(table));
    const entries = (await this.client.read({ table })) as TableEntry<bigint>[];
    const isOurs = ({ match: { arrival } = {} }: TableEntry<bigint>): boolean =>
      typeof arrival === 'object' &&
      'mask' in arrival &&
      pipeOf(Number(arrival.value)) === this.pipe;
    return settingsIn(entries.find(isOurs));
  }

  /** Returns whether the switch had settings to keep. */
  async adopt(isEmptied: boolean): Promise<boolean> {
    const found = isEmptied ? undefined : await this.read();
    if (found) ({ epoch: this.epoch, tick: this.tick, roundMisses: this.roundMisses } = found);
    else {
      const type = this.blueprint.dialect.steers ? 'INSERT' : 'MODIFY';
      await this.write(planFor(this.blueprint).initial, type);
    }
    return found !== undefined;
  }

  async write(settings: ScoreSettings, type: 'INSERT' | 'MODIFY' = 'MODIFY'): Promise<void> {
    ({ tick: this.tick, roundMisses: this.roundMisses } = settings);
    const { geometry, dialect } = this.blueprint;
    const entity = settingsEntry(settings, geometry, this.epoch, dialect, this.pipe);
    await this.client.write([{ type, entity }]);
  }
}
