import { type ChildProcess, spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { type Credentials, environmentWith } from '../common/credentials.js';
import { DEPLOYED_VARIABLE } from '../common/deployed.js';
import { InputError } from '../common/errors.js';
import { CLI_PATH } from '../common/package.js';

/** The pause before a restart doubles from the first to the second, until a child has a healthy life. */
const MIN_RESTART_MS = 200;
const MAX_RESTART_MS = 5000;
const HEALTHY_LIFE_MS = 10_000;
const START_TIMEOUT_MS = 150_000;
const STOP_TIMEOUT_MS = 10_000;

/** What our own commands tell the process that started them. */
export type Notice =
  | { kind: 'ready'; addresses: Record<string, string> }
  | { kind: 'failed'; message: string; isInputError: boolean }
  | { kind: 'problem'; message: string }
  /** Starting the command again would only repeat this. */
  | { kind: 'refused'; message: string }
  | { kind: 'round'; running: boolean; milliseconds?: number };

export interface Launch {
  command: string;
  args: string[];
  /** One of our commands, which sends notices and exits when its parent does. */
  isOurs?: boolean;
  input?: string;
  credentials?: Credentials;
}

export function ourCommand(args: string[], input?: string, credentials?: Credentials): Launch {
  return { command: process.execPath, args: [CLI_PATH, ...args], isOurs: true, input, credentials };
}

/** A child process that is started again whenever it dies, unless it has been refused. */
export class Service extends EventEmitter<{ notice: [Notice]; exit: [cause: string] }> {
  /** As the child first reported them, so that a restart can take the same ports. */
  addresses: Partial<Record<string, string>> = {};
  /** Why the child has ended for good. */
  refusal?: Error;
  private child?: ChildProcess;
  private restart?: NodeJS.Timeout;
  private restartMs = MIN_RESTART_MS;
  private stopping = false;

  constructor(
    readonly name: string,
    private readonly launch: (addresses: Service['addresses']) => Launch,
  ) {
    super();
  }

  get pid(): number | undefined {
    return this.child?.pid;
  }

  /** Resolves when one of our commands is ready, or another program has been launched. */
  start(signal?: AbortSignal): Promise<void> {
    signal?.throwIfAborted();
    if (!this.spawn()) return Promise.resolve();
    return new Promise((resolve, reject) => {
      const settle = (error?: Error): void => {
        clearTimeout(timer);
        this.off('notice', onNotice).off('exit', onExit);
        signal?.removeEventListener('abort', onAbort);
        if (error) reject(error);
        else resolve();
      };
      const onNotice = (notice: Notice): void => {
        if (notice.kind === 'failed')
          settle(new (notice.isInputError ? InputError : Error)(notice.message));
        if (notice.kind === 'refused') settle(this.refusal);
        if (notice.kind === 'problem') trouble = notice.message;
        if (notice.kind !== 'ready') return;
        this.addresses = notice.addresses;
        settle();
      };
      const onExit = (cause: string): void =>
        settle(new Error(`the ${this.name} stopped while starting: ${cause}`));
      const onAbort = (): void => settle(signal?.reason as Error);
      let trouble = 'it took too long';
      const timer = setTimeout(() => onExit(trouble), START_TIMEOUT_MS);
      this.on('notice', onNotice).on('exit', onExit);
      signal?.addEventListener('abort', onAbort);
    });
  }

  async stop(): Promise<void> {
    this.stopping = true;
    clearTimeout(this.restart);
    const { child } = this;
    if (!child) return;
    const timer = setTimeout(() => child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    child.kill();
    await once(this, 'exit');
    clearTimeout(timer);
  }

  private spawn(): boolean {
    const { command, args, isOurs = false, input, credentials } = this.launch(this.addresses);
    // Detached, so that Ctrl-C reaches only the parent, which then stops its children in order.
    const child = (this.child = spawn(command, args, {
      detached: true,
      env: { ...environmentWith(credentials), [DEPLOYED_VARIABLE]: isOurs ? '1' : undefined },
      stdio: isOurs ? ['pipe', 'ignore', 'inherit', 'ipc'] : ['pipe', 'ignore', 'pipe'],
    }));
    const startedAt = performance.now();
    let lastWords = '';
    child.stdin?.on('error', () => undefined).end(input);
    child.stderr?.on('data', (text: Buffer) => (lastWords = text.toString().trim()));
    child.on('error', (error) => (lastWords = error.message));
    child.on('message', (notice: Notice) => {
      if (notice.kind === 'failed') lastWords = notice.message;
      if (notice.kind === 'refused') this.refusal = new Error(notice.message);
      this.emit('notice', notice);
    });
    child.on('close', (code, killedBy) => {
      this.child = undefined;
      if (!this.stopping && !this.refusal) this.restartAfter(performance.now() - startedAt);
      this.emit('exit', killedBy ?? (lastWords || `exit status ${code ?? 0}`));
    });
    return isOurs;
  }

  private restartAfter(lifeMs: number): void {
    if (lifeMs >= HEALTHY_LIFE_MS) this.restartMs = MIN_RESTART_MS;
    this.restart = setTimeout(() => this.spawn(), this.restartMs);
    this.restartMs = Math.min(MAX_RESTART_MS, 2 * this.restartMs);
  }
}
