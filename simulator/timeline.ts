import type { TimelinePoint } from './results.js';

const MAX_POINTS = 128;
const FIRST_WINDOW = 64;

export interface Totals {
  position: number;
  reads: number;
  hits: number;
  waterLevel?: number;
}

/** Equal windows over a trace of unknown length: when there are too many, pairs merge. */
export class Timeline {
  private window = FIRST_WINDOW;
  private marks: Totals[] = [];

  get nextMark(): number {
    return (this.marks.length + 1) * this.window;
  }

  mark(totals: Totals): void {
    this.marks.push(totals);
    if (this.marks.length < MAX_POINTS) return;
    this.marks = this.marks.filter((_, index) => index % 2 === 1);
    this.window *= 2;
  }

  points(end: Totals): TimelinePoint[] {
    const marks = [{ position: 0, reads: 0, hits: 0 }, ...this.marks, end];
    return marks.slice(1).flatMap(({ position, reads, hits, waterLevel }: Totals, index) => {
      const before = marks[index];
      if (reads === before.reads) return [];
      const hitRatio = (hits - before.hits) / (reads - before.reads);
      return [{ position, hitRatio, ...(waterLevel === undefined ? {} : { waterLevel }) }];
    });
  }
}
