import { isIPv4 } from 'node:net';
import { InputError, messageOf, quote } from './errors.js';

export const LOOPBACK = '127.0.0.1';

export interface Address {
  host: string;
  port: number;
}

/** Reads `host:port`, or a bare port on loopback. */
export function parseAddress(text: string, what: string): Address {
  const parts = /^(?:([\w.-]+|\[[\da-f:]+\]):)?(\d{1,5})$/i.exec(text);
  if (!parts || Number(parts[2]) > 65535) {
    throw new InputError(`${what} must be HOST:PORT, such as 127.0.0.1:7300, not ${quote(text)}`);
  }
  return { host: parts[1] ? parts[1].replace(/^\[|\]$/g, '') : LOOPBACK, port: Number(parts[2]) };
}

/** An address, or the path of a Unix socket, which has a slash. */
export function parseListener(text: string, what: string): Address | string {
  return text.includes('/') ? text : parseAddress(text, what);
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

export function ipNumber(address: string): number {
  if (!isIPv4(address)) throw new InputError(`${quote(address)} is not an IPv4 address`);
  return address.split('.').reduce((number, part) => number * 256 + Number(part), 0);
}

export function ipText(ip: number): string {
  return [24, 16, 8, 0].map((shift) => (ip >>> shift) & 255).join('.');
}

export function listenError(error: unknown, address: Address): Error {
  const cause = /EADDRINUSE/.test(messageOf(error)) ? 'it is in use' : messageOf(error);
  return new Error(`cannot listen on ${formatAddress(address)}: ${cause}; choose another port`);
}

/** Those that are absent are left out. */
export function formatAddresses(
  named: Record<string, Address | string | undefined>,
): Record<string, string> {
  return Object.fromEntries(
    Object.entries(named).flatMap(([name, at]) =>
      at ? [[name, typeof at === 'string' ? at : formatAddress(at)]] : [],
    ),
  );
}
