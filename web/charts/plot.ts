import { extent, range as integers } from 'd3-array';
import { type ScaleContinuousNumeric, scaleLinear, scaleLog } from 'd3-scale';
import { line } from 'd3-shape';
import type { Look } from './look.js';
import { tag, text } from './svg.js';

export interface Axis {
  /** With its unit. */
  label: string;
  log?: boolean;
  /** Values that the axis must reach, whatever the data. */
  includes?: number[];
  /** Candidates; those that would collide are dropped. */
  ticks?: number[];
  tick(value: number): string;
  exact(value: number): string;
}

/** A y of NaN is a gap in the line. `margin` is half the width of y's 95% interval. */
export type Point = [x: number, y: number, margin?: number];

export interface Series {
  name: string;
  look: Look;
  points: Point[];
  /** What its name leaves out, for an export. */
  parameters?: string;
  /** Draws bars of this width, centred on their x, in place of a line. */
  barWidth?: number;
}

export interface Chart {
  /** Also the name of an exported file. */
  id: string;
  title: string;
  /** What was run, for an export, which has no page around it. */
  context?: string;
  /** What the reader must know, such as what is left out. */
  note?: string;
  x: Axis;
  y: Axis;
  series: Series[];
  /** A labelled upright line. */
  rule?: { x: number; label: string };
  /** What to say when there is nothing to draw. */
  empty?: string;
}

type Scale = ScaleContinuousNumeric<number, number>;

export const MARGIN = { top: 14, right: 22, bottom: 44, left: 62 };
const TICK_SPACING = 46;
/** More markers than this would hide the line. */
const MAX_MARKERS = 12;
/** A line with more points than this has intervals only at its markers. */
const MAX_INTERVALS = 64;

function scaleFor(axis: Axis, values: number[], range: [number, number]): Scale {
  const [low = 1, high = 1] = extent([...values, ...(axis.includes ?? [])]);
  if (axis.log) return scaleLog([low / 1.12, high * 1.12], range);
  return scaleLinear(low === high ? [low, low + 1] : [low, high], range).nice();
}

/** Powers of ten, with twos and fives where the axis spans too few of those. */
function logTicks(scale: Scale): number[] {
  const [low, high] = scale.domain();
  const powers = integers(Math.floor(Math.log10(low)), Math.log10(high));
  const choices = [[1], [1, 2, 5]].map((digits) =>
    powers
      .flatMap((power) => digits.map((digit) => Number(`${digit}e${power}`)))
      .filter((value) => value >= low && value <= high),
  );
  return choices.find((choice) => choice.length >= 3) ?? scale.ticks();
}

function ticksFor(axis: Axis, scale: Scale, spacing: number): number[] {
  const room = Math.abs(scale.range()[1] - scale.range()[0]) / spacing;
  const candidates = axis.ticks ?? (axis.log ? logTicks(scale) : scale.ticks(room / 1.6));
  const kept: number[] = [];
  for (const value of candidates) {
    if (kept.every((other) => Math.abs(scale(value) - scale(other)) >= 0.75 * spacing))
      kept.push(value);
  }
  return kept;
}

export function known(points: readonly Point[]): Point[] {
  return points.filter(([, value]) => !Number.isNaN(value));
}

/** An interval that reaches zero runs off the foot of a log scale. */
function endsOf([, value, margin = 0]: Point, { log }: Axis): [number, number] {
  return [log && margin >= value ? NaN : value - margin, value + margin];
}

function drawSeries({ look, points, barWidth }: Series, axis: Axis, x: Scale, y: Scale): string[] {
  if (barWidth !== undefined)
    return points.map(([at, value]) => {
      const [left, right] = [x(at - barWidth / 2), x(at + barWidth / 2)];
      const width = Math.max(1, right - left - 1);
      return tag('rect', { x: left, width, y: y(value), height: y(0) - y(value) });
    });
  const path = line<Point>(
    ([at]) => x(at),
    ([, value]) => y(value),
  )
    .defined(([, value]) => !Number.isNaN(value))
    .digits(1);
  const stroke = { fill: 'none', stroke: look.color };
  const stride = Math.ceil(points.length / MAX_MARKERS);
  const marks = known(points).flatMap((point, turn) => {
    const [at, value, margin] = point;
    const [low, high] = endsOf(point, axis).map((end) =>
      Number.isNaN(end) ? y.range()[0] : y(end),
    );
    const d = `M${x(at) - 4},${low}h8m-4,0V${high}m-4,0h8`;
    const transform = `translate(${x(at)},${y(value)})`;
    const isMarked = turn % stride === 0;
    const hasInterval = margin !== undefined && (isMarked || points.length <= MAX_INTERVALS);
    return [
      hasInterval ? tag('path', { class: 'interval', d, ...stroke }) : '',
      look.marker && isMarked ? tag('path', { d: look.marker, transform }) : '',
    ];
  });
  const style = {
    'stroke-width': 1.8,
    'stroke-linejoin': 'round',
    // A point between two gaps is drawn by its caps alone.
    'stroke-linecap': look.dash ? undefined : 'round',
    'stroke-dasharray': look.dash,
  };
  return [tag('path', { d: path(points) ?? '', ...stroke, ...style }), ...marks];
}

/** As text, and styled by attributes alone, so that the page and the command line draw the same. */
export function plot(chart: Chart, width: number, height: number): { markup: string; x: Scale } {
  const points = chart.series.flatMap((series) => known(series.points));
  const [floor, right] = [height - MARGIN.bottom, width - MARGIN.right];
  const x = scaleFor(
    chart.x,
    points.map(([at]) => at),
    [MARGIN.left, right],
  );
  const y = scaleFor(
    chart.y,
    points.flatMap((point) => endsOf(point, chart.y)),
    [floor, MARGIN.top],
  );
  const ink = (d: string, more = {}): string => tag('path', { d, stroke: 'currentColor', ...more });
  const label = (words: string, left: number, top: number, anchor = 'middle', more = {}): string =>
    text(words, { x: left, y: top, 'text-anchor': anchor, ...more });
  const small = { 'font-size': 11 };
  const parts = [
    ...ticksFor(chart.y, y, 28).flatMap((value) => [
      ink(`M${MARGIN.left},${y(value)}H${right}`, { 'stroke-opacity': value === 0 ? 0.5 : 0.12 }),
      label(chart.y.tick(value), MARGIN.left - 6, y(value) + 4, 'end', small),
    ]),
    ink(`M${MARGIN.left},${floor}H${right}`),
    ...ticksFor(chart.x, x, TICK_SPACING).flatMap((value) => [
      ink(`M${x(value)},${floor}v6`),
      label(chart.x.tick(value), x(value), floor + 18, 'middle', small),
    ]),
    label(chart.x.label, (MARGIN.left + right) / 2, height - 8),
    label(chart.y.label, -(MARGIN.top + floor) / 2, 13, 'middle', { transform: 'rotate(-90)' }),
    // The first is the one that matters most, so it goes on top.
    ...chart.series
      .toReversed()
      .map((series) =>
        tag(
          'g',
          { class: 'series', fill: series.look.color },
          ...drawSeries(series, chart.y, x, y),
        ),
      ),
  ];
  if (chart.rule) {
    const at = x(chart.rule.x);
    const onRight = at < width / 2;
    parts.push(
      ink(`M${at},0V${floor}`, { class: 'rule', 'stroke-width': 2 }),
      label(chart.rule.label, at + (onRight ? 6 : -6), 10, onRight ? 'start' : 'end'),
    );
  }
  return { markup: parts.join(''), x };
}
