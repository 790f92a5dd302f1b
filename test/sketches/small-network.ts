import { DataSketch, dedicatedRedundancy, SketchLayout, SumSketch } from '../../sketches/index.js';

export const layout = new SketchLayout({ rows: 2, width: 64 });
export const plan = dedicatedRedundancy(2, 1);
export const WHOLE_SPAN = layout.span(0, 1);
export const newNode = (kind) => new DataSketch(layout, 0, 0, kind);
export const newSum = (snapshotOf) => new SumSketch(layout, plan, plan.sums[0], snapshotOf);

export function shareOf(node, ...keys) {
  for (const key of keys) node.add(key);
  return node.share()(WHOLE_SPAN);
}
