import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { isIP } from 'node:net';
import { type Address, formatAddress } from './address.js';
import { InputError, messageOf } from './errors.js';
import { listenTcp } from './tcp.js';

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export type Route = (
  request: IncomingMessage,
  response: ServerResponse,
  url: URL,
) => Promise<void> | void;

export interface HttpService {
  address: Address;
  close(): void;
}

export function sendJson(response: ServerResponse, value: unknown): void {
  response.setHeader('content-type', 'application/json').end(JSON.stringify(value));
}

export async function* limited(request: IncomingMessage, maxBytes: number): AsyncGenerator<Buffer> {
  const refusal = new HttpError(413, `the upload is over the limit of ${maxBytes / 2 ** 20} MiB`);
  if (Number(request.headers['content-length']) > maxBytes) throw refusal;
  let received = 0;
  for await (const part of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    if ((received += part.length) > maxBytes) throw refusal;
    yield part;
  }
}

/** Keeps other sites' pages out: they cannot forge Origin, and DNS rebinding needs a name of theirs. */
function checkCaller({ headers }: IncomingMessage, url: URL, ownName: string): void {
  const name = url.hostname.replace(/^\[|\]$/g, '');
  if (!isIP(name) && name !== 'localhost' && name !== ownName.toLowerCase()) {
    throw new HttpError(
      403,
      'this server answers only to its address, or the name that it listens on',
    );
  }
  if (headers.origin !== undefined && headers.origin !== url.origin) {
    throw new HttpError(403, 'this server answers only its own pages');
  }
}

/** Routes are keyed like `GET /status`. */
export async function serveHttp(
  address: Address,
  routes: Partial<Record<string, Route>>,
): Promise<HttpService> {
  const handle = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    response.setHeader('x-content-type-options', 'nosniff').setHeader('cache-control', 'no-store');
    const target = `http://${request.headers.host ?? ''}${request.url ?? ''}`;
    if (!URL.canParse(target)) throw new HttpError(400, 'the Host header is malformed');
    const url = new URL(target);
    checkCaller(request, url, address.host);
    const route = routes[`${request.method ?? ''} ${url.pathname}`];
    if (!route)
      throw new HttpError(404, `no such route; there are ${Object.keys(routes).join(', ')}`);
    await route(request, response, url);
  };
  const server = createServer((request, response) => {
    handle(request, response).catch((error: unknown) => {
      if (response.headersSent) return void response.destroy();
      response.statusCode =
        error instanceof HttpError ? error.status : error instanceof InputError ? 400 : 500;
      sendJson(response.setHeader('connection', 'close'), { error: messageOf(error) });
    });
  });
  return {
    address: await listenTcp(server, address),
    close: () => server.close().closeAllConnections(),
  };
}

export function httpUrl(address: Address, path = '/'): string {
  return `http://${formatAddress(address)}${path}`;
}
