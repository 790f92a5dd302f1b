interface SimulatedEvent {
  time: number;
  action: () => void;
}

/** Control events in time order. Requests and replies stream past it, so it holds a few dozen. */
export class EventQueue {
  now = 0;
  nextTime = Infinity;
  /** Latest first; of equal times, the first scheduled runs first. */
  private readonly events: SimulatedEvent[] = [];

  at(time: number, action: () => void): void {
    const firstDue = this.events.findIndex((event) => event.time <= time);
    this.events.splice(firstDue < 0 ? this.events.length : firstDue, 0, { time, action });
    this.nextTime = Math.min(this.nextTime, time);
  }

  /** Counts from the request in hand, whose time the engine does not stop to record. */
  afterThisRequest(action: () => void): void {
    this.at(-1, action);
  }

  runUntil(time: number): void {
    while (this.nextTime <= time) {
      const event = this.events.pop() as SimulatedEvent;
      this.nextTime = this.events.at(-1)?.time ?? Infinity;
      this.now = event.time < 0 ? time : event.time;
      event.action();
    }
  }
}
