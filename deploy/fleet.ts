import { setMaxListeners } from 'node:events';
import { type Launch, Service } from './service.js';

/** The processes and other things that a deployment has made, and must remove. */
export class Fleet {
  private readonly services: Service[] = [];
  private readonly cleanups: (() => unknown)[] = [];
  private running = false;

  constructor(
    private readonly signal: AbortSignal | undefined,
    private readonly onRestart: (name: string, cause: string) => void,
  ) {
    // Every backend listens to it while it starts.
    if (signal) setMaxListeners(0, signal);
  }

  get pids(): Record<string, number | undefined> {
    return Object.fromEntries(this.services.map(({ name, pid }) => [name, pid]));
  }

  add(name: string, launch: (addresses: Service['addresses']) => Launch): Service {
    const service = new Service(name, launch).on('exit', (cause) => {
      if (this.running && !service.refusal) this.onRestart(name, cause);
    });
    this.services.push(service);
    this.defer(() => service.stop());
    return service;
  }

  async start(service: Service): Promise<Service['addresses']> {
    await service.start(this.signal);
    return service.addresses;
  }

  defer(cleanup: () => unknown): void {
    this.cleanups.push(cleanup);
  }

  markRunning(): void {
    this.running = true;
  }

  /** Undoes everything, the latest first. */
  async dismantle(): Promise<void> {
    this.running = false;
    for (const cleanup of this.cleanups.splice(0).reverse()) await cleanup();
  }
}
