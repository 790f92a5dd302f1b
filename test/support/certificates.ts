import { join } from 'node:path';
import { run } from './cli.js';
import { scratch } from './files.js';

/** Self-signed, for 127.0.0.1, so it is its own CA. */
export async function certificate(name) {
  const [cert, key] = ['pem', 'key'].map((ending) => join(scratch, `${name}.${ending}`));
  await run('openssl', [
    ...['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes'],
    ...['-subj', `/CN=${name}`, '-addext', 'subjectAltName=IP:127.0.0.1'],
    ...['-out', cert, '-keyout', key],
  ]);
  return { cert, key };
}
