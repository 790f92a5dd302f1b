import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { json } from 'node:stream/consumers';
import type { Address } from '../common/address.js';
import { messageOf } from '../common/errors.js';
import { authorization } from '../common/http.js';

/** For the commands that look into a running part. Each has a flag that is named for the part. */

export async function askServer(
  part: string,
  { host, port }: Address,
  path: string,
  token?: string,
): Promise<IncomingMessage> {
  const request = get({ host, port, path, headers: authorization(token) });
  const [response] = (await once(request, 'response').catch((error: unknown) => {
    throw new Error(`cannot reach the ${part} (${messageOf(error)}); check --${part}`);
  })) as [IncomingMessage];
  if (response.statusCode === 200) return response;
  if (response.statusCode === 404)
    throw new Error(
      `port ${port} is not the HTTP port of a ${part} of this version; check --${part}`,
    );
  throw new Error(((await json(response)) as { error: string }).error);
}

/** Text where the bytes are printable ASCII, and hexadecimal otherwise. */
export function legible(hex: string): string {
  const text = Buffer.from(hex, 'hex').toString('latin1');
  return /^[ -~]*$/.test(text) ? JSON.stringify(text) : `0x${hex}`;
}
