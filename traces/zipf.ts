import type { Random } from '../sketches/random.js';

/** Draws rank r (from 0) with probability proportional to (r + 1)^-skew, by Walker's alias method. */
export class ZipfSampler {
  /** Two words a rank: the 31-bit chance of keeping it, and the rank to take otherwise. */
  private readonly table: Int32Array;

  constructor(
    private readonly ranks: number,
    skew: number,
  ) {
    const mass = new Float64Array(ranks);
    let total = 0;
    for (let rank = ranks - 1; rank >= 0; rank--) total += mass[rank] = (rank + 1) ** -skew;
    for (let rank = 0; rank < ranks; rank++) mass[rank] *= ranks / total;

    // Masses fall with rank. So the heavy ranks are a prefix, and can top up the light ones from
    // the far end; a donor that drops under 1 is then topped up by the donor before it.
    this.table = new Int32Array(2 * ranks);
    for (let rank = 0; rank < ranks; rank++) this.table[2 * rank + 1] = rank;
    const lastHeavy = mass.findLastIndex((value) => value >= 1);
    let donor = lastHeavy;
    const topUp = (rank: number): void => {
      this.table[2 * rank] = mass[rank] * 2 ** 31;
      this.table[2 * rank + 1] = donor;
      mass[donor] -= 1 - mass[rank];
    };
    for (let light = ranks - 1; light > lastHeavy && donor >= 0; light--) {
      topUp(light);
      while (donor > 0 && mass[donor] < 1) topUp(donor--);
    }
  }

  draw(random: Random): number {
    const rank = random.below(this.ranks);
    return random.bits() >>> 1 < this.table[2 * rank] ? rank : this.table[2 * rank + 1];
  }
}
