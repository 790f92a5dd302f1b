import { unescape } from 'node:querystring';
import { InputError, quote } from '../../common/errors.js';
import { oneOf, type Parameter, parseParameters } from '../../common/parameters.js';
import { type Hash, HASHES } from './hashes.js';
import { ketamaPoints, Ring, totalWeight } from './ring.js';
import { labelled, type Labelled, nodeOrAddress, type Server } from './servers.js';

const TAG: Parameter<Buffer | undefined> = {
  default: undefined,
  help: 'Two characters; only what lies between them in a key is hashed',
  parse(text, what) {
    const tag = Buffer.from(unescape(text));
    if (tag.length === 2) return tag;
    throw new InputError(`${what} must be two characters, like {} or %3A%3A, not ${quote(text)}`);
  },
};

const PARAMETERS = {
  hash: oneOf(Object.keys(HASHES), 'The pool’s hash'),
  distribution: oneOf(['ketama', 'modula'], 'The pool’s distribution'),
  tag: TAG,
  names: oneOf(['addresses', 'nodes'], 'With nodes, a name that ends in :11211 is hashed whole'),
};

function withTag(hash: Hash, [open, close]: Buffer): Hash {
  return (key) => {
    const start = key.indexOf(open) + 1;
    const end = start === 0 ? 0 : key.indexOf(close, start);
    return hash(end > start ? key.subarray(start, end) : key);
  };
}

/** twemproxy sorts its pool, shortest name first, so the order of its file decides nothing. */
function poolOrder(a: Labelled, b: Labelled): number {
  const [first, second] = [Buffer.from(a.label), Buffer.from(b.label)];
  return first.length - second.length || first.compare(second);
}

export function twemproxy(settings: readonly string[], servers: readonly Server[]): Ring {
  const { hash, distribution, tag, names } = parseParameters(PARAMETERS, settings, 'twemproxy');
  const pool = labelled(servers, names === 'nodes' ? String : nodeOrAddress).sort(poolOrder);
  const hashOf = tag ? withTag(HASHES[hash], tag) : HASHES[hash];
  const positionOf: Hash = (key) => (key.length === 0 ? 0 : hashOf(key));
  const scheme = `twemproxy ${hash} ${tag?.toString('hex') ?? ''}`;
  if (distribution === 'ketama') return new Ring(scheme, positionOf, ketamaPoints(pool));

  // Each server has as many remainders in a row as its weight.
  const total = totalWeight(pool);
  let position = -1;
  const points = pool.map((owner) => ({ position: (position += owner.weight), owner }));
  return new Ring(`${scheme} modulo ${total}`, (key) => positionOf(key) % total, points);
}
