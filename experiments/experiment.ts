import type { FigureGroup } from '../common/figure.js';
import type { Setup } from './caching/setup.js';

/** An experiment that gives plots. */
export interface Experiment {
  /** What its outcome depends on, besides the code and the mode. */
  inputs?(setup: Setup): unknown;
  run(setup: Setup): FigureGroup | Promise<FigureGroup>;
}
