import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { scratch } from './files.js';

/** Self-signed, so it is its own CA. */
export function certificate(name, validFor = 'IP:127.0.0.1') {
  const [cert, key] = ['pem', 'key'].map((ending) => join(scratch, `${name}.${ending}`));
  const subject = ['-subj', `/CN=${name}`, '-addext', `subjectAltName=${validFor}`];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes'.split(' ');
  execFileSync('openssl', [...request, ...subject, '-out', cert, '-keyout', key], {
    stdio: 'ignore',
  });
  return { cert, key };
}
