// What Node uses of the charts. The build bundles this file with d3.
export { compareCharts } from './charts/compare-charts.js';
export { chartSvg } from './charts/export.js';
export { figureCharts } from './charts/figure-charts.js';
export { comparisonsIn, select } from './charts/selection.js';
