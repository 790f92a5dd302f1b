import { extent, range as integers } from 'd3-array';
import { axisBottom, axisLeft } from 'd3-axis';
import { type ScaleContinuousNumeric, scaleLinear, scaleLog } from 'd3-scale';
import { create, type Selection } from 'd3-selection';
import { line } from 'd3-shape';
import type { Look } from './look.js';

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

export type Point = [x: number, y: number];

export interface Series {
  name: string;
  look: Look;
  points: Point[];
  /** Draws bars of this width, centred on their x, in place of a line. */
  barWidth?: number;
}

export interface Chart {
  /** Also the name of an exported file. */
  id: string;
  title: string;
  x: Axis;
  y: Axis;
  series: Series[];
  /** A labelled upright line. */
  rule?: { x: number; label: string };
  /** What to say when there is nothing to draw. */
  empty?: string;
}

type Scale = ScaleContinuousNumeric<number, number>;
type Svg = Selection<SVGSVGElement, undefined, null, undefined>;

export const MARGIN = { top: 14, right: 22, bottom: 44, left: 62 };
const TICK_SPACING = 46;
/** More markers than this would hide the line. */
const MAX_MARKERS = 12;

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

function drawSeries(svg: Svg, { look, points, barWidth }: Series, x: Scale, y: Scale): void {
  const group = svg.append('g').attr('class', 'series').attr('fill', look.color);
  if (barWidth !== undefined) {
    for (const [at, value] of points) {
      const [left, right] = [x(at - barWidth / 2), x(at + barWidth / 2)];
      group
        .append('rect')
        .attr('x', left)
        .attr('width', Math.max(1, right - left - 1))
        .attr('y', y(value))
        .attr('height', y(0) - y(value));
    }
    return;
  }
  const placed = points.map(([at, value]): Point => [x(at), y(value)]);
  group
    .append('path')
    .attr('d', line().digits(1)(placed))
    .attr('fill', 'none')
    .attr('stroke', look.color)
    .attr('stroke-width', 1.8)
    .attr('stroke-linejoin', 'round')
    .attr('stroke-dasharray', look.dash ?? null);
  if (!look.marker) return;
  const stride = Math.ceil(placed.length / MAX_MARKERS);
  for (const [left, top] of placed.filter((_, at) => at % stride === 0)) {
    group.append('path').attr('d', look.marker).attr('transform', `translate(${left},${top})`);
  }
}

/** Styled by attributes alone, so that the same drawing serves the page and an exported file. */
export function plot(chart: Chart, width: number, height: number): { svg: Svg; x: Scale } {
  const points = chart.series.flatMap((series) => series.points);
  const [floor, right] = [height - MARGIN.bottom, width - MARGIN.right];
  const x = scaleFor(
    chart.x,
    points.map(([at]) => at),
    [MARGIN.left, right],
  );
  const y = scaleFor(
    chart.y,
    points.map(([, value]) => value),
    [floor, MARGIN.top],
  );
  const svg = create('svg')
    .attr('width', width)
    .attr('height', height)
    .attr('font-family', 'sans-serif')
    .attr('font-size', 12);
  const label = (text: string, transform: string, anchor = 'middle'): void =>
    void svg
      .append('text')
      .attr('transform', transform)
      .attr('text-anchor', anchor)
      .attr('fill', 'currentColor')
      .text(text);

  const side = axisLeft<number>(y)
    .tickValues(ticksFor(chart.y, y, 28))
    .tickFormat((value) => chart.y.tick(value));
  const grid = svg
    .append('g')
    .attr('transform', `translate(${MARGIN.left},0)`)
    .call(side.tickSize(MARGIN.left - right).tickPadding(6));
  grid
    .attr('font-size', 11)
    .selectAll<SVGLineElement, number>('line')
    .attr('stroke-opacity', (value) => (value === 0 ? 0.5 : 0.12));
  grid.select('.domain').remove();
  const bottom = axisBottom<number>(x)
    .tickValues(ticksFor(chart.x, x, TICK_SPACING))
    .tickFormat((value) => chart.x.tick(value));
  svg
    .append('g')
    .attr('transform', `translate(0,${floor})`)
    .call(bottom.tickSizeOuter(0))
    .attr('font-size', 11);
  label(chart.x.label, `translate(${(MARGIN.left + right) / 2},${height - 8})`);
  label(chart.y.label, `translate(13,${(MARGIN.top + floor) / 2}) rotate(-90)`);

  // The first is the one that matters most, so it goes on top.
  for (const series of chart.series.toReversed()) drawSeries(svg, series, x, y);
  if (chart.rule) {
    const at = x(chart.rule.x);
    svg
      .append('path')
      .attr('class', 'rule')
      .attr('d', `M${at},0V${floor}`)
      .attr('stroke', 'currentColor')
      .attr('stroke-width', 2);
    const onRight = at < width / 2;
    label(chart.rule.label, `translate(${at + (onRight ? 6 : -6)},10)`, onRight ? 'start' : 'end');
  }
  return { svg, x };
}
