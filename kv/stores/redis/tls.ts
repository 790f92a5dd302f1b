import { isIP } from 'node:net';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';

/**
 * The options for one more host. Node sends no server name by itself. A Cluster or a Sentinel may
 * give an address for a server whose certificate has only the URL's name, so earlier hosts still count.
 */
export function tlsAt(
  tls: ConnectionOptions | undefined,
  host: string,
): ConnectionOptions | undefined {
  if (!tls) return undefined;
  const earlier = tls.checkServerIdentity ?? checkServerIdentity;
  return {
    ...tls,
    servername: isIP(host) ? tls.servername : host,
    checkServerIdentity: (name, cert) => checkServerIdentity(host, cert) && earlier(name, cert),
  };
}
