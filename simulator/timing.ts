/** Simulated time counts requests: at the paper's 5 M a second, one unit is 0.2 µs. */
export const REQUESTS_PER_MS = 5000;

export interface Timing {
  /** From a miss to its reply. */
  backendDelay: number;
  /** One way, between the switch and the controller. */
  controlDelay: number;
  /** The controller's work on one message from the switch. */
  controlOperation: number;
}

function microseconds(count: number): number {
  return (count * REQUESTS_PER_MS) / 1000;
}

export const TIMINGS = {
  ideal: { backendDelay: 0, controlDelay: 0, controlOperation: 0 },
  /** Section 4.3.2 of the paper. */
  paper: {
    backendDelay: microseconds(50),
    controlDelay: microseconds(5),
    controlOperation: microseconds(10),
  },
} as const satisfies Record<string, Timing>;

export type TimingName = keyof typeof TIMINGS;
