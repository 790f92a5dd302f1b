import {
  symbol,
  symbolCircle,
  symbolCross,
  symbolDiamond,
  symbolSquare,
  symbolStar,
  symbolTriangle,
  symbolWye,
} from 'd3-shape';
import { tag } from './svg.js';

export interface Look {
  color: string;
  /** An SVG path. */
  marker?: string;
  dash?: string;
}

/** Okabe and Ito's colours and Paul Tol's, which colour-blind readers can tell apart. */
export const Color = {
  Vermilion: '#d55e00',
  Blue: '#0f7fc4',
  Green: '#009e73',
  Orange: '#e69f00',
  Sky: '#56b4e9',
  Pink: '#cc79a7',
  Olive: '#999933',
  Purple: '#aa4499',
  Grey: '#888888',
  Ink: 'currentColor',
} as const;

const MARKERS = [
  symbolCircle,
  symbolSquare,
  symbolTriangle,
  symbolDiamond,
  symbolCross,
  symbolWye,
  symbolStar,
].map((shape) => symbol(shape, 44)() ?? '');
const [circle, square, triangle, diamond, cross, wye, star] = MARKERS;

/** No two share both colour and marker, and those most often compared share neither. */
const LOOKS = new Map<string, Look>([
  ['squid', { color: Color.Vermilion, marker: circle }],
  ['squid-paper', { color: Color.Blue, marker: square }],
  ['squid-paper-exact', { color: Color.Sky, marker: diamond }],
  ['p4lru', { color: Color.Green, marker: triangle }],
  ['ppd', { color: Color.Pink, marker: cross }],
  ['netcache', { color: Color.Green, marker: cross }],
  ['lru', { color: Color.Grey, marker: wye }],
  ['arc', { color: Color.Orange, marker: star }],
  ['s3fifo', { color: Color.Purple, marker: diamond }],
  ['lrfu', { color: Color.Olive, marker: square }],
  ['belady', { color: Color.Ink, marker: circle, dash: '6 4' }],
  ['fifo', { color: Color.Grey, marker: square }],
  ['lfu', { color: Color.Olive, marker: triangle }],
  ['clock', { color: Color.Sky, marker: cross }],
  ['random', { color: Color.Pink, marker: wye }],
  ['sieve', { color: Color.Green, marker: star }],
  ['tinylfu', { color: Color.Orange, marker: triangle }],
  ['w-tinylfu', { color: Color.Blue, marker: wye }],
  ['squid-sketch', { color: Color.Vermilion, marker: diamond }],
  ['squid-lrfu', { color: Color.Purple, marker: cross }],
  ['lirs', { color: Color.Blue, marker: triangle }],
  ['2q', { color: Color.Pink, marker: diamond }],
  ['gdsf', { color: Color.Vermilion, marker: square }],
  ['perfect', { color: Color.Ink, marker: star }],
]);
const VARIANT_DASHES = ['2 3', '9 3 2 3', '12 4', '5 2'];

/** For users' own policies, which take the colours in turn. */
function ownLook(name: string, all: readonly string[]): Look {
  const names = new Set(all.map((other) => other.split(/[:,]/)[0]));
  const turn = [...names].filter((other) => !LOOKS.has(other)).indexOf(name);
  const colors = [Color.Blue, Color.Green, Color.Purple, Color.Olive, Color.Pink];
  return { color: colors[Math.max(0, turn) % colors.length], marker: circle };
}

/** A policy with parameters keeps its colour, and gets a dash and a marker of its own among `all`. */
export function lookOf(policy: string, all: readonly string[]): Look {
  const [name] = policy.split(/[:,]/);
  const look = LOOKS.get(name) ?? ownLook(name, all);
  const variant = all
    .filter((other) => other !== name && other.split(/[:,]/)[0] === name)
    .indexOf(policy);
  if (variant < 0) return look;
  const marker = MARKERS[(MARKERS.indexOf(look.marker ?? circle) + variant) % MARKERS.length];
  return { ...look, marker, dash: VARIANT_DASHES[variant % VARIANT_DASHES.length] };
}

/** For series that are not policies. The first has the look of `squid`. */
export function lookInTurn(turn: number): Look {
  const looks = ['squid', 'squid-paper', 'p4lru', 'arc', 's3fifo', 'lru', 'ppd'];
  return lookOf(looks[turn % looks.length], []);
}

/** 26 wide and 14 high. */
export function swatchMarkup({ color, marker, dash }: Look): string {
  return (
    tag('path', { d: 'M0,7H26', stroke: color, 'stroke-width': 2, 'stroke-dasharray': dash }) +
    (marker ? tag('path', { d: marker, transform: 'translate(13,7)', fill: color }) : '')
  );
}
