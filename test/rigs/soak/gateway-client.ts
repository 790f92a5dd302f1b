import type { Address } from '../../../common/address.js';
import { quote } from '../../../common/errors.js';
import type { Client, Count, Fate } from './client.js';
import { Connection, dial, type IsWhole, type Silence } from './connection.js';
import type { Change, Dialect, Reply } from './dialects/dialect.js';
import { type Answer, Breach, type WriteKind } from './operations.js';

/** Each takes the gateway a turn of its event loop, as do a connection and its data. */
const CATCH_UP_TRIPS = 4;
const BYTES_PER_TURN = 2 ** 16;
const SILENCES = { closed: 'cut off', 'timed out': 'abandoned' } as const;
const FAILURE = 'SERVER_ERROR';

const ONE_REPLY: IsWhole = () => true;

export interface GatewayPlace {
  address: Address;
  redis?: Address;
  deployment: number;
  /** Differs after each restart. */
  process(): string;
}

/** A memcached application, which closes its connection after a time-out and opens another. */
export class GatewayClient implements Client {
  readonly deployment: number;
  readonly lacksCas: boolean;
  gateway?: string;
  private connection?: Connection;
  private lastWriteRead?: Promise<void>;

  constructor(
    readonly name: string,
    private readonly place: GatewayPlace,
    private readonly dialect: Dialect,
    private readonly timeoutMs: number,
  ) {
    this.deployment = place.deployment;
    this.lacksCas = Object.keys(dialect.outcomes.cas).length === 0;
  }

  async connect(): Promise<boolean> {
    if (this.connection?.isOpen) return true;
    // Or the checker could not hold the gateway to the order of an abandoned write and the next.
    await this.lastWriteRead;
    this.connection = await this.open();
    this.gateway = this.place.process();
    return this.connection !== undefined;
  }

  get(keys: readonly string[]): Promise<Answer[]> {
    return this.retrieve(keys, false);
  }

  async gets(key: string): Promise<Answer> {
    const [answer] = await this.retrieve([key], true);
    if (answer.outcome === 'found' && answer.cas === undefined)
      throw new Breach(`${this.name} was given ${key} with no CAS number`);
    return answer;
  }

  write(kind: WriteKind, key: string, value: string, isQuiet: boolean): Promise<Fate> {
    return this.change({ kind, key, value, isQuiet });
  }

  cas(key: string, value: string, cas: bigint): Promise<Fate> {
    return this.change({ kind: 'cas', key, value, cas });
  }

  async incr(key: string, step: bigint): Promise<Count> {
    const replies = await this.ask(this.dialect.incr(key, step), ONE_REPLY);
    if (typeof replies === 'string') return { outcome: SILENCES[replies] };
    const [{ code, value = '' }] = replies;
    if (code === FAILURE) return { outcome: 'failed' };
    if (code === this.dialect.codes.noCounter) return { outcome: 'not stored' };
    if (!/^\d+$/.test(value)) throw this.misanswered(`incr ${key}`, replies[0]);
    return { outcome: 'acknowledged', sum: BigInt(value) };
  }

  close(): void {
    this.connection?.close();
  }

  private async retrieve(keys: readonly string[], wantsCas: boolean): Promise<Answer[]> {
    const { end, miss } = this.dialect.codes;
    const replies = await this.ask(this.dialect.get(keys, wantsCas), (all) =>
      end
        ? all.at(-1)?.code !== 'VALUE'
        : all.length === keys.length || (this.lacksCas && all[0].code === FAILURE),
    );
    if (typeof replies === 'string' || (!end && replies.length < keys.length))
      return keys.map(() => ({ outcome: 'failed' }));
    let next = 0;
    const answers = keys.map((key): Answer => {
      const reply = replies[next];
      if (!end || reply.key === key) next++;
      if (reply.code === 'VALUE' && (reply.key ?? key) === key)
        return { outcome: 'found', value: reply.value, cas: reply.cas };
      if (reply.code === FAILURE) return { outcome: 'failed' };
      if (end) return { outcome: keys.length > 1 ? 'left out' : 'absent' };
      if (reply.code === miss) return { outcome: 'absent' };
      throw this.misanswered(`get ${key}`, reply);
    });
    if (end && ![end, FAILURE].includes(replies[next].code))
      throw this.misanswered(`get ${keys.join(' ')}`, replies[next]);
    return answers;
  }

  private async change(change: Change): Promise<Fate> {
    const { codes, outcomes, ping, silence } = this.dialect;
    const { kind, key, isQuiet } = change;
    // Replies come in order, so the ping's shows that a quiet write is over.
    const request = this.dialect.write(change) + (isQuiet ? ping : '');
    const replies = await this.ask(request, (all) => !isQuiet || all.at(-1)?.code === codes.pong);
    if (typeof replies === 'string') {
      this.lastWriteRead = this.proveRead(request.length);
      return { outcome: SILENCES[replies], givenUp: this.lastWriteRead };
    }
    if (isQuiet && replies.length === 1) return { outcome: silence };
    const outcome = replies[0].code === FAILURE ? 'failed' : outcomes[kind][replies[0].code];
    if (outcome && !(isQuiet && silence === 'noreply')) return { outcome };
    throw this.misanswered(`${kind} ${key}`, replies[0]);
  }

  private async ask(request: string, isWhole: IsWhole): Promise<Reply[] | Silence> {
    return (await this.connection?.ask(request, isWhole, this.timeoutMs)) ?? 'closed';
  }

  private async open(): Promise<Connection | undefined> {
    const socket = await dial(this.place.address);
    return socket && new Connection(socket, this.dialect);
  }

  /**
   * Resolves once the gateway has read what was sent before, or is dead. Asking, and not the clock,
   * makes this right for one that is paused or starved.
   */
  private async proveRead(bytesSent: number): Promise<void> {
    const probe = await this.open();
    const trips = CATCH_UP_TRIPS + Math.floor(bytesSent / BYTES_PER_TURN);
    for (let trip = 0; trip < trips; trip++) await probe?.ask(this.dialect.ping, ONE_REPLY);
    probe?.close();
  }

  private misanswered(request: string, { code, key = '' }: Reply): Breach {
    const reply = `${code} ${key}`.trim();
    return new Breach(`${this.name} sent ${quote(request)} and was answered ${quote(reply)}`);
  }
}
