import type { Logger } from 'pino';
import { Gauge } from 'prom-client';
import { type Routes, sendJson } from './http.js';
import { createLog } from './log.js';
import { Metrics, METRICS_TYPE } from './metrics.js';

/** What an operator sees of a server: its metrics, whether it is ready, and a log of its faults. */
export class Monitor {
  readonly metrics: Metrics;
  isReady = (): boolean => false;
  /** Why it is not ready, for a server that logs that trouble itself. */
  lacks?: () => { fault: string; cause: string };
  private readonly faults = new Map<string, { cause: string; since: number }>();
  private readonly gauge: Gauge;
  private readonly log: Logger;

  readonly routes: Routes = {
    'GET /metrics': async (_request, response) => {
      const text = await this.metrics.scrape();
      response.setHeader('content-type', METRICS_TYPE).end(text);
    },
    'GET /ready': (_request, response) => {
      const ready = this.isReady();
      const faults = [...this.faults].map(([fault, { cause }]) => ({ fault, cause }));
      if (!ready && this.lacks) faults.push(this.lacks());
      response.statusCode = ready ? 200 : 503;
      sendJson(response, { ready, faults });
    },
  };

  constructor(part: string, logLevel = 'info', base: Record<string, number> = {}) {
    this.metrics = new Metrics(`p4squid_${part}`);
    this.log = createLog(logLevel, { part, ...base });
    const about = this.metrics.about('fault', '1 while the fault lasts');
    this.gauge = new Gauge({ ...about, labelNames: ['fault'] });
  }

  inform(message: string): void {
    this.log.info(message);
  }

  /** Call it as often as you like: it logs only when the fault starts and when it ends. */
  report(fault: string, cause: string | undefined): void {
    const known = this.faults.get(fault);
    this.gauge.set({ fault }, Number(cause !== undefined));
    if (cause === undefined) {
      if (!known) return;
      this.faults.delete(fault);
      const seconds = Math.round((performance.now() - known.since) / 100) / 10;
      this.log.info({ fault, seconds }, 'fault ended');
    } else {
      this.faults.set(fault, { cause, since: known?.since ?? performance.now() });
      if (!known) this.log.warn({ fault, cause }, 'fault started');
    }
  }
}
