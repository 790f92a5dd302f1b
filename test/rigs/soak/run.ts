import { setMaxListeners } from 'node:events';
import { withScratchFolder } from '../../../common/files.js';
import { until } from '../../../common/waiting.js';
import { Random } from '../../../sketches/random.js';
import { connectApplications } from './applications.js';
import type { Client } from './client.js';
import { Counters } from './counters.js';
import type { FaultRecord } from './faults/fault.js';
import { type Extent, inflictFaults } from './faults/schedule.js';
import { KEYS } from './keys.js';
import { Breach } from './operations.js';
import { Recorder } from './recorder.js';
import { proveRecovery } from './recovery.js';
import type { StoreSetup } from './stores.js';
import { SECOND, type SoakTarget } from './faults/fault.js';
import { System } from './system.js';
import { Tally } from './tally.js';
import { checkNotVacuous, missingFeats } from './vacuity.js';
import { PATIENCE_MS } from './waiting.js';
import { Workload } from './workload.js';

/** The soak of one store. */
export class Run {
  readonly recorder: Recorder;
  readonly faults: FaultRecord[] = [];
  /** Parts that stopped and said why, such as one whose port was taken while it was down. */
  readonly refusals = new Tally();
  private readonly ending = new AbortController();
  private clients: Client[] = [];

  constructor(
    private readonly store: StoreSetup,
    private readonly seed: number,
    private readonly extent: Extent,
    private readonly target: SoakTarget,
  ) {
    this.recorder = new Recorder(KEYS, store.sharing?.lagMs);
    setMaxListeners(0, this.ending.signal);
  }

  /** Rejects with the first thing to go wrong. Either way, no process is left. */
  perform(): Promise<void> {
    return withScratchFolder(async (folder) => {
      const { signal } = this.ending;
      const system = new System(this.store, this.target, signal, (part, cause) =>
        this.onExit(part, cause),
      );
      try {
        await system.start(folder);
        this.clients = await connectApplications(system);
        await this.exercise(system);
      } catch (error) {
        this.abort(error);
      }
      for (const client of this.clients) client.close();
      await system.stop();
      signal.throwIfAborted();
    });
  }

  abort(reason: unknown): void {
    this.ending.abort(reason);
  }

  private async exercise(system: System): Promise<void> {
    const { recorder, clients } = this;
    const { signal } = this.ending;
    const random = new Random(this.seed);
    const load = new AbortController();
    const counters = new Counters(recorder);
    const shared = {
      recorder,
      counters,
      quota: this.extent.operations,
      mayRewrite: !this.store.sharing && !this.store.hasRedisClients,
    };
    const workers = clients.map((client) =>
      new Workload(client, new Random(random.bits()), shared)
        .run(load.signal)
        .catch((error: unknown) => this.abort(error)),
    );
    try {
      await inflictFaults({ system, recorder, counters, random, signal }, this.extent, this.faults);
      // A short run may not yet have drawn the rarest operations.
      await until(() => missingFeats(recorder.feats.counts).length === 0, PATIENCE_MS, signal);
    } finally {
      load.abort();
    }
    await Promise.all(workers);
    const acknowledged = recorder.writes.of('acknowledged');
    const counts = { operations: recorder.operations, acknowledged, faults: this.faults.length };
    checkNotVacuous(counts, recorder.feats.counts);
    await proveRecovery(clients, KEYS, recorder, signal);
  }

  private onExit(part: string, cause: string): void {
    if (cause === 'SIGKILL' || (part === `${SECOND}switch` && cause === 'exit status 0')) return;
    if (/^(SIG|exit status)/.test(cause)) this.abort(new Breach(`the ${part} crashed: ${cause}`));
    else this.refusals.add(part);
  }
}
