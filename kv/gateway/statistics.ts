import { Status } from '../../p4/wire.js';
import type { Answer } from '../client/answer.js';
import type { Edit } from '../wire/edit.js';

/** Clients parse the number, to learn which commands they may use. */
export const VERSION = '1.6.45-p4squid';

const COUNTERS = [
  ...['total_connections', 'cmd_get', 'cmd_set', 'cmd_flush', 'cmd_touch', 'cmd_write'],
  ...['get_hits', 'get_misses', 'get_errors', 'switch_hits'],
  ...['delete_hits', 'delete_misses', 'incr_hits', 'incr_misses', 'decr_hits', 'decr_misses'],
  ...['cas_hits', 'cas_misses', 'cas_badval', 'touch_hits', 'touch_misses'],
] as const;

const COUNTED = { delete: 'delete', increment: 'incr', decrement: 'decr', touch: 'touch' } as const;
const SLAB_CLASSES = 64;

/** Rows, or the one line that the text protocol gives in their place. */
type Report = [name: string, value: string | number][] | string;

type Counts = Record<(typeof COUNTERS)[number], number>;

function zeros(): Counts {
  return Object.fromEntries(COUNTERS.map((name) => [name, 0])) as Counts;
}

function detail(word: string): Report {
  if (word === 'on' || word === 'off') return 'OK';
  return word === 'dump' ? [] : 'CLIENT_ERROR usage: stats detail on|off|dump';
}

function cacheDump(words: string[]): Report {
  if (words.length < 2) return 'CLIENT_ERROR bad command line';
  if (!/^\d+ \d+$/.test(words.slice(0, 2).join(' '))) return 'CLIENT_ERROR bad command line format';
  return Number(words[0]) < SLAB_CLASSES ? [] : 'CLIENT_ERROR Illegal slab id';
}

/** What `stats` reports. It is of this gateway alone, and says nothing of the stores' contents. */
export class GatewayStatistics {
  counts = zeros();
  connections = 0;
  private readonly startedAt = Date.now();

  constructor(private readonly settings: Record<string, string | number>) {}

  countRead(answer: Answer | Error): void {
    const { counts } = this;
    if (answer instanceof Error) counts.get_errors++;
    else if (answer.status !== Status.Ok) counts.get_misses++;
    else {
      counts.get_hits++;
      if (answer.fromSwitch) counts.switch_hits++;
    }
  }

  countEdit({ verb, data, cas }: Edit, status: number): void {
    const { counts } = this;
    const outcome = status === Status.NotFound ? 'misses' : 'hits';
    if (data) counts.cmd_set++;
    if (verb === 'touch') counts.cmd_touch++;
    if (data && cas !== undefined)
      counts[`cas_${status === Status.Changed ? 'badval' : outcome}`]++;
    else if (verb in COUNTED) counts[`${COUNTED[verb as keyof typeof COUNTED]}_${outcome}`]++;
  }

  report([group = '', ...words]: readonly string[]): Report {
    if (group === 'reset') this.counts = zeros();
    if (group === 'reset') return 'RESET';
    if (group === 'detail') return detail(words[0]);
    if (group === 'cachedump') return cacheDump(words);
    if (['items', 'slabs', 'sizes', 'conns'].includes(group)) return [];
    if (group === 'settings') return Object.entries(this.settings);
    if (group !== '') return 'ERROR';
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
