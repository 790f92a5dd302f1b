import { z } from 'zod';
import { sum } from '../common/arrays.js';
import { validate } from '../common/validate.js';

/** What one stage has, on both chips. */
const PER_STAGE = { sram: 80, tcam: 24, hashUnits: 6, tableIds: 16 };

const list = z.array(z.unknown());
const REPORT = z.object({
  resources: z.object({
    mau: z.object({
      nStages: z.int(),
      mau_stages: z.array(
        z.object({
          stage_number: z.int(),
          rams: z.object({ srams: list }),
          tcams: z.object({ tcams: list }),
          hash_distribution_units: z.object({ units: list }),
          logical_tables: z.object({ ids: list }),
        }),
      ),
    }),
  }),
});

const share = z.number().min(0).max(1);
/** Stages, and shares of the whole pipeline. */
export const RESOURCES = z.object({
  stages: z.int(),
  sram: share,
  tcam: share,
  hashUnits: share,
  tableIds: share,
});
export type Resources = z.infer<typeof RESOURCES>;

/** From the compiler's `resources.json`. */
export function resourcesIn(report: unknown): Resources {
  const { nStages, mau_stages: stages } = validate(REPORT, report, 'the compiler’s resource report')
    .resources.mau;
  const used = stages.filter((stage) => stage.logical_tables.ids.length > 0);
  const shareOf = (
    kind: keyof typeof PER_STAGE,
    units: (stage: (typeof stages)[0]) => unknown[],
  ): number => sum(used.map((stage) => units(stage).length)) / (PER_STAGE[kind] * nStages);
  return {
    stages: 1 + Math.max(...used.map((stage) => stage.stage_number)),
    sram: shareOf('sram', (stage) => stage.rams.srams),
    tcam: shareOf('tcam', (stage) => stage.tcams.tcams),
    hashUnits: shareOf('hashUnits', (stage) => stage.hash_distribution_units.units),
    tableIds: shareOf('tableIds', (stage) => stage.logical_tables.ids),
  };
}
