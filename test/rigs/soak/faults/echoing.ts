import { Bundler } from '../../../../p4/bundle.js';

/**
 * Loaded into a backend, it plays a bad network for a while after each SIGURG. Nothing else can come
 * between a backend and its switch, on every target.
 */

const SPELL_MS = 1500;
const MOST_DELAY_MS = 1000;
const LOST_SHARE = 0.02;
/** Of the rest, which are sent again later. A tenth as many come only then. */
const REPEATED_SHARE = 0.5;

let endsAt = 0;
process.on('SIGURG', () => (endsAt = performance.now() + SPELL_MS));

const send = Reflect.get(Bundler.prototype, 'send');
Bundler.prototype.send = function (this: Bundler, datagram: Buffer): void {
  if (performance.now() > endsAt) return send.call(this, datagram);
  const luck = Math.random();
  if (luck < LOST_SHARE) return;
  if (luck < REPEATED_SHARE)
    setTimeout(() => send.call(this, datagram), MOST_DELAY_MS * Math.random() ** 2).unref();
  if (luck > REPEATED_SHARE / 10) send.call(this, datagram);
};
