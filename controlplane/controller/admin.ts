import { pipeline } from 'node:stream/promises';
import type { Address } from '../../common/address.js';
import {
  type Access,
  HttpError,
  type HttpService,
  type Routes,
  sendJson,
  serveHttp,
} from '../../common/http.js';
import { messageOf } from '../../common/errors.js';
import { METRICS_TYPE } from '../../common/metrics.js';
import type { Monitor } from '../../common/monitor.js';
import type { Controller } from './controller.js';
import { metricsOf } from './metrics.js';
import type { Slot } from './slots.js';

async function* jsonLines(slots: AsyncIterable<Slot>, hasValues: boolean): AsyncGenerator<string> {
  for await (const slot of slots)
    yield `${JSON.stringify(hasValues ? slot : { ...slot, value: undefined })}\n`;
}

/** The controller's read-only HTTP side. */
export function serveAdmin(
  controller: Controller,
  address: Address,
  access: Access & { slotValues: boolean },
  monitor: Monitor,
): Promise<HttpService> {
  const scrape = metricsOf(controller, monitor);
  let dumping = false;
  const routes: Routes = {
    ...monitor.routes,
    'GET /metrics': async (_request, response) => {
      const text = await scrape();
      response.setHeader('content-type', METRICS_TYPE).end(text);
    },
    'GET /status': async (_request, response) => sendJson(response, await controller.status()),
    'GET /slots': async (_request, response, url) => {
      // Two dumps at once would have more probes in flight than the switch can queue.
      if (dumping) throw new HttpError(409, 'another dump is running; wait for it');
      dumping = true;
      try {
        const lines = jsonLines(
          controller.slots(),
          access.slotValues && url.searchParams.get('values') !== 'no',
        );
        await pipeline(lines, response.setHeader('content-type', 'application/jsonl'));
      } catch (error) {
        throw new HttpError(503, messageOf(error));
      } finally {
        dumping = false;
      }
    },
  };
  return serveHttp(address, routes, { ...access, exposes: 'read the cached keys and values' });
}
