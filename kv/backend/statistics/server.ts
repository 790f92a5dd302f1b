import type { IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import { z } from 'zod';
import type { Address } from '../../../common/address.js';
import {
  type Access,
  HttpError,
  type HttpService,
  limited,
  type Routes,
  sendJson,
  serveHttp,
} from '../../../common/http.js';
import { validate } from '../../../common/validate.js';
import type { DataSketch } from '../../../sketches/recoverable/nodes.js';
import { LAYOUT, type Peers } from './peers.js';
import type { Statistics } from './statistics.js';

const MAX_BODY_BYTES = 2 ** 20;
const whole = z.int().nonnegative();
const cell = whole.max(LAYOUT.cells);
const VERSION = z.object({ life: whole, batches: whole });
const SHARE = VERSION.extend({
  node: whole,
  partition: whole,
  kind: z.literal('flow-table'),
  bytes: z.base64(),
});
const SNAPSHOT_REQUEST = z.object({
  span: z.object({ start: cell, end: cell }),
  version: VERSION.optional(),
});

async function bodyOf<T>(schema: z.ZodType<T>, request: IncomingMessage): Promise<T> {
  return validate(schema, await json(limited(request, MAX_BODY_BYTES)), 'the request');
}

export function serveStatistics(
  statistics: Statistics,
  peers: Peers,
  address: Address,
  access: Access,
  otherRoutes: Routes = {},
): Promise<HttpService> {
  const sketch = (): DataSketch => {
    if (statistics.sketch) return statistics.sketch;
    throw new HttpError(503, 'a backend is recovering its counts; try again in a moment');
  };
  const keyIn = (url: URL): Buffer => Buffer.from(url.searchParams.get('key') ?? '', 'hex');
  const routes: Routes = {
    ...otherRoutes,
    'GET /frequency': async (_request, response, url) =>
      sendJson(response, await peers.frequency(keyIn(url))),
    'GET /counts': (_request, response, url) =>
      sendJson(response, statistics.counts(sketch(), keyIn(url))),
    'GET /sums': (_request, response) =>
      sendJson(
        response,
        statistics.holders.flatMap((holder) => holder.report() ?? []),
      ),
    'POST /snapshot': async (request, response) => {
      const { span, version } = await bodyOf(SNAPSHOT_REQUEST, request);
      const snapshot = sketch().snapshot(span, version);
      const { complete } = statistics;
      sendJson(
        response,
        snapshot ? { ...snapshot, cells: Array.from(snapshot.cells), complete } : null,
      );
    },
    'POST /share': async (request, response) => {
      const share = await bodyOf(SHARE, request);
      const holder = statistics.holders.find(({ sum }) => sum.partition === share.partition);
      if (!holder)
        throw new HttpError(
          400,
          'this backend holds no such partition; give every backend the same peers',
        );
      holder.receive({ ...share, bytes: Buffer.from(share.bytes, 'base64') });
      sendJson(response, {});
    },
  };
  return serveHttp(address, routes, { ...access, exposes: 'read and falsify the key counts' });
}
