import type { TextFormat } from '../format.js';
import { LIMITS } from '../limits.js';
import { RUN } from '../record-batch.js';
import { rowDecoder } from '../text/row-decoder.js';
import { HIGH, LOW, parseFirstBlock, u64 } from '../text/row-key.js';
import { writeRows } from '../text/row-writer.js';
import { NO_DELIMITER, SPACE } from '../text/row.js';
import { belowTitle, mostly, type TextSample } from '../text/sample.js';

const PAGE_BYTES = 512;
const MANY_ROWS = 20;

const READING = {
  key: 'each page of the run in columns 1 and 2',
  size: `${PAGE_BYTES} bytes a page`,
};

function runsIn(sample: TextSample): number[][] | undefined {
  const { rows, header } = belowTitle(sample, 4);
  const isRun = (cells: string[]): boolean => /^\d+( \d+){3}$/.test(cells.join(' '));
  return !header && mostly(rows, isRun)
    ? rows.filter(({ cells }) => isRun(cells)).map(({ cells }) => cells.map(Number))
    : undefined;
}

/** In ARC's files the third number is a clock that starts at 0, and the last counts the lines or is 0. */
function hasArcsCounters(rows: number[][]): boolean {
  if (rows.every(([, , clock, line]) => clock === 0 && line === 0)) return true;
  const [, , firstClock, firstLine] = rows[0];
  const isExcerpt = firstLine > 1 && rows.length >= MANY_ROWS;
  const advances = ([, , clock, line]: number[], at: number): boolean =>
    clock >= rows[at][2] && line > rows[at][3];
  return (firstClock === 0 || isExcerpt) && rows.slice(1).every(advances);
}

/** A time and then a key would read as runs that start in order, each inside the one before. */
function startsWithTime(rows: number[][]): boolean {
  const steps = rows.slice(1).map(([start], at) => start - rows[at][0]);
  const inside = steps.filter((step, at) => rows[at][1] > 1 && step < rows[at][1]);
  // A few rows can do so by chance, and then a line counter outweighs it.
  const least = rows.some(([, , , line]) => line > 0) ? MANY_ROWS : 3;
  return (
    rows.length >= least && steps.every((step) => step >= 0) && 2 * inside.length > steps.length
  );
}

/** Megiddo and Modha's traces: `start count ignored number` asks for `count` consecutive pages. */
export const arc: TextFormat = {
  type: 'text',
  detect(sample) {
    const runs = runsIn(sample);
    return runs !== undefined && hasArcsCounters(runs) && !startsWithTime(runs);
  },
  resembles: (sample) => runsIn(sample) !== undefined,
  decoder(sample) {
    const split = sample.delimiter === NO_DELIMITER ? sample.resplit(SPACE) : sample;
    return rowDecoder(belowTitle(split, 4), READING, (row, batch) => {
      if (row.width !== 4) {
        throw row.error(`expected "start count ignored number" but found ${row.width} fields`);
      }
      const pages = row.count(1, 'the run length', LIMITS.runLength);
      row.count(3, 'the request number', Number.MAX_SAFE_INTEGER);
      parseFirstBlock(row, 0, pages);
      if (pages === 0) return;
      batch.addInteger(u64[HIGH], u64[LOW], PAGE_BYTES);
      batch.qualify(RUN, pages);
    });
  },
  writer: {
    keyRange: 'u64',
    holdsWrites: false,
    encode: (trace) => writeRows(trace, '', ({ key, position }) => `${key} 1 0 ${position}`),
  },
};
