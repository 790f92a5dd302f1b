/** The embedded switch's network. Every client is behind one port. */
export const CLIENT_PORT = 1;
export const FIRST_BACKEND_PORT = 2;
export const CPU_PORT = 255;

/** On loopback all hosts share one IP address, so inside the switch each goes by another. */
export function innerBackendAddress(index: number): { host: string; port: number } {
  return { host: `10.0.0.${FIRST_BACKEND_PORT + index}`, port: 7300 };
}
