import { setTimeout as sleep } from 'node:timers/promises';
import type { Address } from '../common/address.js';
import { quote } from '../common/errors.js';
import type { Client, Count, Fate } from './client.js';
import {
  type Answer,
  Breach,
  type Unanswered,
  type WriteKind,
  type WriteOutcome,
} from './operations.js';
import { type Silence, TextConnection, type TextReply } from './text-connection.js';

/** Each takes the gateway a turn of its event loop, as do a connection, its data and its close. */
const CATCH_UP_TRIPS = 4;
const BYTES_PER_TURN = 2 ** 16;
/** A gateway that finds a command and the close together, as after a pause, tries for this long. */
const STALL_MS = 1000;

type Replies = Partial<Record<string, Exclude<WriteOutcome, Unanswered>>>;

const REPLIES: Record<WriteKind | 'cas', Replies> = {
  set: { STORED: 'acknowledged' },
  add: { STORED: 'acknowledged', NOT_STORED: 'not stored' },
  replace: { STORED: 'acknowledged', NOT_STORED: 'not stored' },
  delete: { DELETED: 'acknowledged', NOT_FOUND: 'acknowledged' },
  cas: { STORED: 'acknowledged', EXISTS: 'changed', NOT_FOUND: 'not stored' },
};
const SILENCES = { closed: 'cut off', 'timed out': 'abandoned' } as const;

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

  get(keys: readonly string[]): Promise<Answer[]> {
    return this.retrieve('get', keys);
  }

  async gets(key: string): Promise<Answer> {
    const [answer] = await this.retrieve('gets', [key]);
    if (answer.outcome === 'found' && answer.cas === undefined)
      throw this.misanswered(`gets ${key}`, 'a value with no CAS number');
    return answer;
  }

  write(kind: WriteKind, key: string, value: string, isQuiet: boolean): Promise<Fate> {
    const ending = isQuiet ? ' noreply' : '';
    const request =
      kind === 'delete'
        ? `delete ${key}${ending}`
        : `${kind} ${key} 0 0 ${value.length}${ending}\r\n${value}`;
    // Replies come in order, so the version shows that the quiet write is over.
    if (isQuiet) return this.change(`${request}\r\nversion`, { VERSION: 'noreply' });
    return this.change(request, REPLIES[kind]);
  }

  cas(key: string, value: string, number: bigint): Promise<Fate> {
    return this.change(`cas ${key} 0 0 ${value.length} ${number}\r\n${value}`, REPLIES.cas);
  }

  async incr(key: string, step: bigint): Promise<Count> {
    const request = `incr ${key} ${step}`;
    const reply = await this.ask(request);
    if (typeof reply === 'string') return { outcome: SILENCES[reply] };
    if (isFailure(reply)) return { outcome: 'failed' };
    if (reply.lastLine === 'NOT_FOUND') return { outcome: 'not stored' };
    if (!/^\d+$/.test(reply.lastLine)) throw this.misanswered(request, reply.lastLine);
    return { outcome: 'acknowledged', sum: BigInt(reply.lastLine) };
  }

  close(): void {
    this.connection?.close();
  }

  private async retrieve(command: string, keys: readonly string[]): Promise<Answer[]> {
    const request = `${command} ${keys.join(' ')}`;
    const reply = await this.ask(request);
    if (typeof reply === 'string' || isFailure(reply))
      return keys.map(() => ({ outcome: 'failed' }));
    if (reply.lastLine !== 'END') throw this.misanswered(request, reply.lastLine);
    for (const key of reply.values.keys())
      if (!keys.includes(key)) throw this.misanswered(request, `VALUE ${key}`);
    return keys.map((key) => {
      const found = reply.values.get(key);
      if (found) return { outcome: 'found', value: found.value, cas: found.cas };
      return { outcome: keys.length > 1 ? 'left out' : 'absent' };
    });
  }

  private async change(request: string, replies: Replies): Promise<Fate> {
    const reply = await this.ask(request);
    if (typeof reply === 'string')
      return { outcome: SILENCES[reply], givenUp: this.waitForGateway(request.length) };
    const outcome = replies[reply.lastLine.split(' ')[0]];
    if (outcome) return { outcome };
    if (isFailure(reply) && !replies.VERSION) return { outcome: 'failed' };
    throw this.misanswered(request, reply.lastLine);
  }

  private async ask(request: string): Promise<TextReply | Silence> {
    return (await this.connection?.ask(`${request}\r\n`, this.timeoutMs)) ?? 'closed';
  }

  /** Asking, and not the clock, makes this right for a gateway that is paused or starved. */
  private async waitForGateway(bytesSent: number): Promise<void> {
    const probe = await TextConnection.open(this.place.address);
    const takeTrips = async (trips: number): Promise<void> => {
      for (let trip = 0; trip < trips; trip++) await probe?.ask('version\r\n');
    };
    await takeTrips(CATCH_UP_TRIPS + Math.floor(bytesSent / BYTES_PER_TURN));
    if (probe?.isOpen) await sleep(STALL_MS);
    await takeTrips(CATCH_UP_TRIPS);
    probe?.close();
  }

  private misanswered(request: string, line: string): Breach {
    return new Breach(`${this.name} sent ${quote(request)} and was answered ${quote(line)}`);
  }
}

function isFailure({ lastLine }: TextReply): boolean {
  return lastLine.startsWith('SERVER_ERROR');
}
