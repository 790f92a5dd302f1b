import { createHash, timingSafeEqual } from 'node:crypto';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { type AddressInfo, isIP } from 'node:net';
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

type Route = (request: IncomingMessage, response: ServerResponse, url: URL) => Promise<void> | void;

/** Keyed like `GET /status`. */
export type Routes = Partial<Record<string, Route>>;

export interface HttpService {
  address: Address;
  close(): void;
}

export interface Access {
  /** Every request must carry it, on loopback too. */
  token?: string;
  /** Host names that it answers to, besides its addresses and the name that it listens on. */
  httpNames?: readonly string[];
  /** Hears of a token that is lacking, such as on a server that is open to the network. */
  onWarning?: (message: string) => void;
}

interface ServerAccess extends Access {
  /** What a caller can do here, to finish "anyone who reaches it can". */
  exposes: string;
  /** The body of the 401 for a browser that opens `/`, since only a page can send the header. */
  signInPage?: Route;
}

const LOOPBACK_IP = /^(::1$|(::ffff:)?127\.)/;
const HOW_TO_AUTHORIZE =
  'the token is missing or wrong; give p4squid commands --token-file or P4SQUID_TOKEN, ' +
  'and have other programs send the header "Authorization: Bearer TOKEN"';

export function authorization(token: string | undefined): Record<string, string> {
  return token === undefined ? {} : { authorization: `Bearer ${token}` };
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
function checkCaller({ headers }: IncomingMessage, url: URL, ownNames: readonly string[]): void {
  const name = url.hostname.replace(/^\[|\]$/g, '');
  if (!isIP(name) && !ownNames.some((own) => own.toLowerCase() === name)) {
    throw new HttpError(
      403,
      'this server answers only to its address, or the name that it listens on; allow another with --http-name, or httpNames in the config',
    );
  }
  if (headers.origin !== undefined && headers.origin !== url.origin) {
    throw new HttpError(403, 'this server answers only its own pages');
  }
}

/** Compares digests, so that the time taken tells nothing of the token, not even its length. */
function carriesToken({ headers }: IncomingMessage, token: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const given = /^bearer +(\S+)$/i.exec(headers.authorization ?? '');
  return given !== null && timingSafeEqual(digest(given[1]), digest(token));
}

export async function serveHttp(
  address: Address,
  routes: Routes,
  { token, httpNames = [], onWarning, exposes, signInPage }: ServerAccess,
): Promise<HttpService> {
  const handle = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    response.setHeader('x-content-type-options', 'nosniff').setHeader('cache-control', 'no-store');
    const target = `http://${request.headers.host ?? ''}${request.url ?? ''}`;
    if (!URL.canParse(target)) throw new HttpError(400, 'the Host header is malformed');
    const url = new URL(target);
    checkCaller(request, url, ['localhost', address.host, ...httpNames]);
    const wanted = `${request.method ?? ''} ${url.pathname}`;
    if (token !== undefined && !carriesToken(request, token)) {
      response.setHeader('www-authenticate', 'Bearer realm="p4squid"');
      if (!signInPage || wanted !== 'GET /' || !request.headers.accept?.includes('text/html'))
        throw new HttpError(401, HOW_TO_AUTHORIZE);
      response.statusCode = 401;
      return signInPage(request, response, url);
    }
    const route = routes[wanted];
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
  const listening = await listenTcp(server, address);
  // By the address that was bound, since a name can resolve to anything.
  if (token === undefined && !LOOPBACK_IP.test((server.address() as AddressInfo).address)) {
    onWarning?.(
      `${httpUrl(listening, '')} is OPEN TO THE NETWORK WITH NO TOKEN: anyone who reaches it can ` +
        `${exposes}; give it --token-file or P4SQUID_TOKEN`,
    );
  }
  return { address: listening, close: () => server.close().closeAllConnections() };
}

export function httpUrl(address: Address, path = '/'): string {
  return `http://${formatAddress(address)}${path}`;
}
