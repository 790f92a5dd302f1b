/** The embedded switch's network. Every client is behind one port. */
export const CLIENT_PORT = 1;
export const FIRST_BACKEND_PORT = 2;
export const CPU_PORT = 255;

/** Inside the switch a client has an address in one of these: 10.128.0.0/10, or 10.64.0.0/10. */
export const LISTED_CLIENTS = { value: 0x0a80_0000, prefixLength: 10 };
export const OTHER_CLIENTS = { value: 0x0a40_0000, prefixLength: 10 };

/** On loopback all hosts share one IP address, so inside the switch each goes by another. */
export function innerBackendAddress(index: number): { host: string; port: number } {
  return { host: `10.0.0.${FIRST_BACKEND_PORT + index}`, port: 7300 };
}
