/** A plot as plain data, so that an experiment can store it and a report can draw it. */

export interface FigureAxis {
  /** With its unit. */
  label: string;
  log?: boolean;
}

export interface FigureSeries {
  name: string;
  points: [x: number, y: number][];
}

export interface Figure {
  /** Also the name of an exported file. */
  id: string;
  title: string;
  x: FigureAxis;
  y: FigureAxis;
  /** The first is the one that the paper proposes. */
  series: FigureSeries[];
}

export interface FigureGroup {
  title: string;
  /** What was run, and at what scale. */
  method: string;
  figures: Figure[];
}
