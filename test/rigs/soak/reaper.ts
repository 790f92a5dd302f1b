import { spawn } from 'node:child_process';

const UPDATE_MS = 100;
const KILL_LAST_LIST = 'while read -r line; do pids=$line; done; [ -z "$pids" ] || kill -9 $pids';

/**
 * A process that kills ours if the soak itself dies, however it dies. They cannot be left to
 * notice: a paused process notices nothing, and Redis and memcached do not look.
 */
export class Reaper {
  private readonly child = spawn('sh', ['-c', KILL_LAST_LIST], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  private readonly timer = setInterval(() => this.update(), UPDATE_MS);

  constructor(private readonly pids: () => (number | undefined)[]) {}

  update(): void {
    this.child.stdin.write(`${this.pids().filter(Boolean).join(' ')}\n`);
  }

  dismiss(): void {
    clearInterval(this.timer);
    this.child.stdin.end('\n');
  }
}
