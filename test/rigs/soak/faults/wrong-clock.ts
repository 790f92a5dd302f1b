import { LIFE_SECONDS } from '../values.js';

/**
 * Loaded into a part, it steps the time of day at each SIGWINCH. libfaketime could not tell one
 * part from another, since they share an environment.
 */

/** A gateway's clock must not matter at all. A backend's decides when items expire, so it stays nearer. */
const STEP_MS = 1000 * LIFE_SECONDS * (process.argv[2] === 'gateway' ? 2 : 0.05);
const OFFSETS_MS = [0, -STEP_MS, STEP_MS];

const trueNow = Date.now.bind(Date);
let steps = 0;
Date.now = () => trueNow() + OFFSETS_MS[steps % OFFSETS_MS.length];
process.on('SIGWINCH', () => steps++);
