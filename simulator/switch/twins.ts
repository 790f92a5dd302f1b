import { choose } from '../../common/errors.js';
import { capped } from '../../p4/rules/capped.js';
import { flat } from '../../p4/rules/flat.js';
import { type OwnRule, ownTwin } from '../../p4/rules/own.js';
import type { Geometry, ScoreSettings } from '../../p4/scores.js';
import type { KeyHashes } from '../key-hashes.js';
import { GhostArray } from './ghost-array.js';
import { PaperArray } from './paper-array.js';
import type { ScoreArray } from './score-array.js';
import { SquidArray } from './squid-array.js';

/** The array that does what the P4 does under that rule. */
export function twinOf(
  rule: string | OwnRule,
  geometry: Geometry,
  settings: ScoreSettings,
  hashes: KeyHashes,
): ScoreArray {
  if ('waterScore' in settings) return new PaperArray(geometry, settings, hashes);
  if (rule === 'ghost') return new GhostArray(geometry, settings, hashes);
  const twin =
    typeof rule === 'object' ? ownTwin(rule, geometry) : choose({ flat, capped }, rule, 'rule');
  return new SquidArray(geometry, settings, hashes, twin);
}
