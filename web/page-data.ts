import type { FigureGroup } from '../common/figure.js';
import type { ControllerStatus } from '../controlplane/controller/status.js';
import type { Advice } from '../simulator/advice/advise.js';
import type { Results } from '../simulator/results.js';

/** What the server and the page say to each other. */

export interface ServerFacts {
  policies: { name: string; summary: string }[];
  formats: string[];
  maxTraceBytes: number;
  /** It was given some part of a deployment. */
  isWatching: boolean;
  /** The results that it serves come with plots. */
  hasFigures: boolean;
}

export interface Part {
  name: string;
  address: string;
  ready: boolean;
  /** In words for the reader. */
  faults: string[];
  /** A backend's, since it started. */
  counts?: Record<'requests' | 'reads' | 'readSeconds', number>;
}

export interface LiveStatus {
  /** Seconds on the server's clock. A slow part delays the answer, but not the others' readings. */
  askedAt: number;
  controller?: ControllerStatus;
  /** The controller and the gateways. */
  parts: Part[];
  backends: Part[];
  /** Absent if no gateway answered. */
  hotKeys?: { key: string; rate: number; hitShare: number; why: string }[];
}

/** A report has its results built in. A served page has a server. */
export interface PageData {
  file?: Results;
  /** Only in the report of `reproduce`. */
  figures?: FigureGroup[];
  server?: ServerFacts;
}

export interface RunEvent {
  progress?: { phase: string; requests: number; done?: number };
  /** How the trace or the form was read. */
  reading?: string;
  warning?: string;
  error?: string;
  advice?: Advice;
  file?: Results;
}
