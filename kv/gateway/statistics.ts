/** Clients parse the number, to learn which commands they may use. */
export const VERSION = '1.6.18-p4squid';

const COUNTERS = [
  ...['total_connections', 'cmd_get', 'cmd_set', 'cmd_flush', 'cmd_touch', 'cmd_write'],
  ...['get_hits', 'get_misses', 'get_errors', 'switch_hits'],
  ...['delete_hits', 'delete_misses', 'incr_hits', 'incr_misses', 'decr_hits', 'decr_misses'],
  ...['cas_hits', 'cas_misses', 'cas_badval', 'touch_hits', 'touch_misses'],
] as const;

type Counts = Record<(typeof COUNTERS)[number], number>;

function zeros(): Counts {
  return Object.fromEntries(COUNTERS.map((name) => [name, 0])) as Counts;
}

/** What `stats` reports. It is of this gateway alone, and says nothing of the stores' contents. */
export class GatewayStatistics {
  counts = zeros();
  connections = 0;
  private readonly startedAt = Date.now();

  constructor(private readonly settings: Record<string, string | number>) {}

  /** Undefined for a group that there is not. */
  report(group: string): [name: string, value: string | number][] | undefined {
    if (group === 'reset') this.counts = zeros();
    if (['reset', 'items', 'slabs', 'sizes', 'conns'].includes(group)) return [];
    if (group === 'settings') return Object.entries(this.settings);
    if (group !== '') return undefined;
    const { user, system } = process.cpuUsage();
    return Object.entries({
      pid: process.pid,
      uptime: Math.floor((Date.now() - this.startedAt) / 1000),
      time: Math.floor(Date.now() / 1000),
      version: VERSION,
      pointer_size: 64,
      rusage_user: (user / 1e6).toFixed(6),
      rusage_system: (system / 1e6).toFixed(6),
      curr_connections: this.connections,
      threads: 1,
      ...this.counts,
    });
  }
}
