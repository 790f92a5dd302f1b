import type { FigureGroup } from '../common/figure.js';
import type { ControllerStatus } from '../controlplane/controller/status.js';
import type { Results } from '../simulator/results.js';

/** What the server and the page say to each other. */

export interface ServerFacts {
  policies: { name: string; summary: string }[];
  formats: string[];
  maxTraceBytes: number;
  hasController: boolean;
  /** The results that it serves come with plots. */
  hasFigures: boolean;
}

/** Since the backend started. */
export interface BackendCounts {
  requests: number;
  reads: number;
  readSeconds: number;
}

export interface LiveStatus extends ControllerStatus {
  backends: (BackendCounts | null)[];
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
  /** How the trace was read. */
  reading?: string;
  warning?: string;
  error?: string;
  file?: Results;
}
