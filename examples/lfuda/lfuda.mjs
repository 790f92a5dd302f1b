export const name = 'LFU-DA';

/** What a miss moves the clock on by. */
const TICK = 16;

/** @type {import('p4squid/simulator').Rule} */
export default {
  twin({ slots }) {
    const earnings = new Uint32Array(slots);
    return {
      hit: (slot, lead, lag, { bonus, cap }) =>
        (earnings[slot] = Math.min(earnings[slot] + bonus, cap)),
      fill: (slot) => (earnings[slot] = 0),
    };
  },

  /** A hit is worth as many misses as there are slots, and only a key's first `most` hits count. */
  plan({ slots, parameters: { most = '8' } }) {
    const bonus = TICK * slots;
    return () => ({ bonus, cap: bonus * Number(most), protectedShare: 0.5 });
  },
};
