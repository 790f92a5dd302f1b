import { choose, InputError } from '../common/errors.js';
import type { FigureGroup } from '../common/figure.js';
import type { Results } from '../simulator/results.js';
import { findings as cachingFindings } from './caching/findings.js';
import { type CachingOptions, reproduceCaching } from './caching/run.js';
import type { Experiment } from './experiment.js';
import { describeGroup } from './figures.js';
import { filters } from './filters/comparison.js';
import { heavyHitters } from './heavy-hitters/comparison.js';
import { firstPhase } from './heavy-hitters/first-phase.js';
import { lrfu } from './lrfu/comparison.js';
import { netcache } from './netcache.js';
import { poolFailures } from './pools/failures.js';
import { poolsAtFullLength } from './pools/full-length.js';
import { histograms } from './pools/histograms.js';
import { poolShapes } from './pools/shapes.js';
import { poolSketches } from './pools/sketches.js';
import { alpha } from './qmax/alpha.js';
import { applications } from './qmax/applications.js';
import { qMaxSizes } from './qmax/sizes.js';
import { step } from './steps.js';

const STREAMING: Record<string, Experiment> = {
  netcache,
  applications,
  'qmax-sizes': qMaxSizes,
  alpha,
  'heavy-hitters': heavyHitters,
  'first-phase': firstPhase,
  lrfu,
  'pool-shapes': poolShapes,
  'pool-failures': poolFailures,
  'pool-sketches': poolSketches,
  'pool-full-length': poolsAtFullLength,
  histograms,
  filters,
};
/** Raise this when an experiment or a baseline changes, so that no earlier step is resumed. */
const STREAMING_REVISION = 3;

export interface ReproduceOptions extends CachingOptions {
  /** The names of the experiments to run. The default is all of them. */
  only?: readonly string[];
}

export interface Reproduction {
  /** From the caching experiment. */
  file?: Results;
  /** From the others. */
  figures?: FigureGroup[];
  findings: string;
}

export async function reproduce(options: ReproduceOptions): Promise<Reproduction> {
  const { only, quick = false } = options;
  for (const name of only ?? []) choose({ caching: undefined, ...STREAMING }, name, 'experiment');
  const isWanted = (name: string): boolean => only?.includes(name) ?? true;
  if (options.policies && !isWanted('caching'))
    throw new InputError('--policy is for the caching experiment, which --only leaves out');
  const caching = isWanted('caching') ? await reproduceCaching(options) : undefined;
  const groups: FigureGroup[] = [];
  for (const [name, experiment] of Object.entries(STREAMING)) {
    if (!isWanted(name)) continue;
    const inputs = [STREAMING_REVISION, quick, experiment.inputs?.(options)];
    groups.push(await step(options, name, inputs, () => experiment.run(options)));
  }
  return {
    file: caching?.file,
    figures: groups.length > 0 ? groups : undefined,
    findings: [
      ...(caching ? [cachingFindings(caching.file.results, caching.notRun, options.policies)] : []),
      ...groups.map(describeGroup),
    ].join('\n\n'),
  };
}
