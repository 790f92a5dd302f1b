import { count, oneOf } from '../../common/parameters.js';
import { SquidPlan } from '../../controlplane/maintenance/squid-plan.js';
import { flat } from '../../p4/rules/flat.js';
import type { Geometry, SquidSettings } from '../../p4/scores.js';
import { mix32 } from '../../sketches/random.js';
import type { KeyHashes } from '../key-hashes.js';
import { policyType } from '../policy.js';
import { attachController } from '../switch/control-loop.js';
import { geometryOf } from '../switch/geometry.js';
import { REFUSED } from '../switch/score-array.js';
import { SquidArray } from '../switch/squid-array.js';

/** In the Tofino 1 key-value build: key, tag, score, value and its length. */
const SLOT_BYTES = 16 + 4 + 4 + 40 + 1;
const CELL_BYTES = 2;
const MAX_COUNT = 2;

/**
 * TinyLFU's idea within one stateful ALU: a newcomer's earlier misses set its score. A cell is a
 * fingerprint and a count, and ages by being taken over, since a pipeline cannot halve an array.
 */
class SketchedArray extends SquidArray {
  private readonly fingerprints: Uint8Array;
  private readonly counts: Uint8Array;

  constructor(geometry: Geometry, settings: SquidSettings, hashes: KeyHashes, cells: number) {
    super(geometry, settings, hashes, flat);
    this.fingerprints = new Uint8Array(cells);
    this.counts = new Uint8Array(cells);
  }

  override fill(key: number, ticket: number): void {
    const hash = mix32(this.hashes.values[key]);
    const cell = (mix32(hash) >>> 0) % this.counts.length;
    const earlier = this.fingerprints[cell] === (hash & 0xff) ? this.counts[cell] : 0;
    this.fingerprints[cell] = hash;
    this.counts[cell] = Math.min(MAX_COUNT, earlier + 1);
    super.fill(key, ticket);
    if (ticket !== REFUSED) this.scores[ticket - 1] += earlier * this.settings.bonus;
  }
}

export const squidSketch = policyType({
  summary: 'an experiment, in the simulator only: squid with a frequency sketch for newcomers',
  parameters: {
    cells: count(4, 1, 16, 'two-byte cells for each slot'),
    paid: oneOf(['yes', 'no'], 'give up as many slots as the sketch’s memory would hold'),
  },
  needs: 'hashes',
  create(context, { cells, paid }) {
    const kept = paid === 'yes' ? SLOT_BYTES / (SLOT_BYTES + cells * CELL_BYTES) : 1;
    const size = Math.ceil(context.size * kept);
    const plan = new SquidPlan(geometryOf(size, 4));
    return attachController(
      new SketchedArray(plan.geometry, plan.initial, context.hashes, cells * size),
      plan,
      context,
    );
  },
});
