import type { Monitor } from '../../common/monitor.js';
import type { Cluster } from '../client/cluster.js';
import { Heartbeat } from '../client/heartbeat.js';
import type { RemoteBackend } from '../client/remote-backend.js';

/** Keeps a heartbeat to each backend that a cluster uses, or is about to. */
export class BackendWatch {
  /** Resolves once each first ping has had its chance. */
  readonly started: Promise<unknown>;
  private readonly heartbeats = new Map<RemoteBackend, Heartbeat>();

  constructor(
    private readonly cluster: Cluster,
    private readonly monitor: Monitor,
  ) {
    cluster.onChange = () => this.follow();
    this.follow();
    this.started = Promise.all([...this.heartbeats.values()].map(({ started }) => started));
  }

  get isAnyWell(): boolean {
    return this.cluster.active.some((backend) => this.heartbeats.get(backend)?.isWell);
  }

  close(): void {
    for (const heartbeat of this.heartbeats.values()) heartbeat.close();
  }

  private follow(): void {
    const { cluster, heartbeats } = this;
    const wanted = cluster.backends;
    for (const [backend, heartbeat] of heartbeats) {
      if (wanted.delete(backend)) continue;
      heartbeat.close();
      heartbeats.delete(backend);
      this.report(backend, undefined);
    }
    for (const backend of wanted) {
      const report = (problem: string | undefined): void => this.report(backend, problem);
      heartbeats.set(backend, new Heartbeat(backend, report, (tag) => cluster.hear(tag)));
    }
  }

  /** One that owns no keys yet is bound to be waiting. */
  private report(backend: RemoteBackend, problem: string | undefined): void {
    const fault = `backend ${backend.window.options.peer}`;
    this.monitor.report(
      fault,
      problem && this.cluster.active.includes(backend) ? problem : undefined,
    );
  }
}
