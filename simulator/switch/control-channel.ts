import type { ControlTally, PolicyContext } from '../policy.js';

/** The link between a switch and its controller, and the controller's one CPU. It counts each message. */
export class ControlChannel {
  private busyUntil = 0;

  constructor(
    private readonly tally: ControlTally,
    private readonly context: Pick<PolicyContext, 'events' | 'timing'>,
  ) {}

  toSwitch(arrive: () => void): void {
    const { events, timing } = this.context;
    this.tally.messages++;
    events.at(events.now + timing.controlDelay, arrive);
  }

  toController(handle: () => unknown): void {
    const { events, timing } = this.context;
    this.tally.messages++;
    this.busyUntil =
      Math.max(this.busyUntil, events.now + timing.controlDelay) + timing.controlOperation;
    events.at(this.busyUntil, handle);
  }

  /** The same, from the packet in hand. */
  callController(handle: () => void): void {
    this.context.events.afterThisRequest(() => this.toController(handle));
  }
}
