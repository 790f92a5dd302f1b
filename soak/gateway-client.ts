import type { Address } from '../common/address.js';
import { quote } from '../common/errors.js';
import type { Client, Fate } from './client.js';
import { type Answer, Breach, type WriteKind } from './operations.js';
import { type Silence, TextConnection, type TextReply } from './text-connection.js';

/** Each takes the gateway a turn of its event loop, as do a connection, its data and its close. */
const CATCH_UP_TRIPS = 4;

export interface GatewayPlace {
  address: Address;
  /** Differs after each restart. */
  process(): string;
}

/** A memcached application, which closes its connection after a time-out and opens another. */
export class GatewayClient implements Client {
  gateway?: string;
  private connection?: TextConnection;

  constructor(
    readonly name: string,
    private readonly place: GatewayPlace,
    private readonly timeoutMs: number,
  ) {}

  async connect(): Promise<boolean> {
    if (this.connection?.isOpen) return true;
    this.connection = await TextConnection.open(this.place.address);
    this.gateway = this.place.process();
    return this.connection !== undefined;
  }

  async get(keys: readonly string[]): Promise<Answer[]> {
    const request = `get ${keys.join(' ')}`;
    const reply = await this.ask(request);
    if (typeof reply === 'string' || isFailure(reply))
      return keys.map(() => ({ outcome: 'failed' }));
    if (reply.lastLine !== 'END') throw this.misanswered(request, reply.lastLine);
    for (const key of reply.values.keys())
      if (!keys.includes(key)) throw this.misanswered(request, `VALUE ${key}`);
    return keys.map((key) => {
      const value = reply.values.get(key);
      if (value !== undefined) return { outcome: 'found', value };
      return { outcome: keys.length > 1 ? 'left out' : 'absent' };
    });
  }

  async write(kind: WriteKind, key: string, value: string, isQuiet: boolean): Promise<Fate> {
    const ending = isQuiet ? ' noreply' : '';
    const request =
      kind === 'delete'
        ? `delete ${key}${ending}`
        : `${kind} ${key} 0 0 ${value.length}${ending}\r\n${value}`;
    // Waiting for a version keeps the next operation from queueing behind a quiet one.
    const reply = await this.ask(isQuiet ? `${request}\r\nversion` : request);
    if (typeof reply === 'string') {
      const outcome = isQuiet ? 'noreply' : reply === 'closed' ? 'cut off' : 'abandoned';
      return { outcome, caughtUp: this.waitForGateway() };
    }
    const [word] = reply.lastLine.split(' ');
    if (isQuiet) {
      if (word === 'VERSION') return { outcome: 'noreply', caughtUp: Promise.resolve() };
    } else if (isFailure(reply)) return { outcome: 'failed' };
    else if ((kind === 'delete' ? ['DELETED', 'NOT_FOUND'] : ['STORED']).includes(word))
      return { outcome: 'acknowledged' };
    else if (word === 'NOT_STORED' && (kind === 'add' || kind === 'replace'))
      return { outcome: 'not stored' };
    throw this.misanswered(request, reply.lastLine);
  }

  close(): void {
    this.connection?.close();
  }

  private async ask(request: string): Promise<TextReply | Silence> {
    return (await this.connection?.ask(`${request}\r\n`, this.timeoutMs)) ?? 'closed';
  }

  /** Asking, and not the clock, makes this right for a gateway that is paused or starved. */
  private async waitForGateway(): Promise<void> {
    const probe = await TextConnection.open(this.place.address);
    for (let trip = 0; trip < CATCH_UP_TRIPS; trip++) await probe?.ask('version\r\n');
    probe?.close();
  }

  private misanswered(request: string, line: string): Breach {
    return new Breach(`${this.name} sent ${quote(request)} and was answered ${quote(line)}`);
  }
}

function isFailure({ lastLine }: TextReply): boolean {
  return lastLine.startsWith('SERVER_ERROR');
}
