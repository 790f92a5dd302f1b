import { EventEmitter, once } from 'node:events';
import { checkOptions, checkType } from '../../common/arguments.js';
import { choose, InputError, messageOf } from '../../common/errors.js';
import { checkInteger, checkNumber, checkUnsigned } from '../../common/numbers.js';
import { Channel, type TlsOptions } from './channel.js';
import {
  decodeEntity,
  encodeEntity,
  type Entity,
  fingerprint,
  identityOf,
  type TableEntry,
} from './entities.js';
import { P4RuntimeError } from './errors.js';
import type { PipelineConfig, RawEntity, RawPacket, Sender, UpdateType } from './messages.js';
import { decodeValue, findField, P4Info, type Value } from './p4info.js';
import { P4RUNTIME, toUint128 } from './service.js';
import { Session, type Standing } from './session.js';

const BATCH_UPDATES = 100;
/** Tofino can take a minute to load a pipeline. */
const PUSH_DEADLINE_MS = 120_000;
const UPDATE_TYPES = { INSERT: 'INSERT', MODIFY: 'MODIFY', DELETE: 'DELETE' } as const;
const WILDCARDS: Record<string, Entity> = {
  multicastGroups: { multicastGroup: 0, ports: [] },
  cloneSessions: { cloneSession: 0, ports: [] },
};

export interface ClientOptions {
  /** `host:port`. */
  address: string;
  /** The default is 1, as is `electionId`'s. Stratum rejects 0, and bf_switchd's chip is 0. */
  deviceId?: bigint;
  /** The highest bidder is primary. */
  electionId?: bigint;
  tls?: TlsOptions;
  /** For each call but a pipeline push. The default is 5 s. Twice this of silence ends a connection. */
  deadlineMs?: number;
  /** Sends each value at its field's full width, as bf_switchd requires. */
  padValues?: boolean;
}

export interface Pipeline {
  p4info: Buffer;
  deviceConfig: Buffer;
  /** Names this pipeline, so that a later client can tell that it is already there. */
  cookie: bigint;
}

export interface Update {
  type: UpdateType;
  entity: Entity;
}

export interface PacketIn {
  payload: Buffer;
  metadata: Record<string, bigint>;
}

export interface CounterCell {
  index: number;
  packets: bigint;
  bytes: bigint;
}

/** A whole table, or every multicast group or clone session. */
export type Collection = { table: string } | 'multicastGroups' | 'cloneSessions';

interface Events {
  primary: [];
  backup: [];
  disconnected: [];
  packet: [PacketIn];
  /** Trouble on the stream. The client reconnects by itself. */
  problem: [P4RuntimeError];
}

/** Drives one switch by P4 names. It starts to connect at once. */
export class P4RuntimeClient extends EventEmitter<Events> {
  private readonly channel: Channel;
  private readonly session: Session;
  private readonly deviceId: string;
  private readonly deadlineMs: number;
  private readonly padValues?: boolean;
  private loaded?: P4Info;

  constructor(options: ClientOptions) {
    super();
    checkOptions(options, { tls: 'object', padValues: 'boolean' });
    const { address, tls, deviceId = 1n, deadlineMs = 5000 } = options;
    checkType(address, 'string', 'the address');
    const electionId = checkUnsigned(options.electionId ?? 1n, 128, 'the election id');
    this.padValues = options.padValues;
    this.deviceId = String(checkUnsigned(deviceId, 64, 'the device id'));
    this.deadlineMs = checkNumber(deadlineMs, 'the deadline', { min: 1, max: Infinity });
    this.channel = new Channel(address, tls);
    this.session = new Session(this.channel, this.deviceId, electionId, deadlineMs, {
      onStanding: (standing) => this.emit(standing),
      onPacket: (packet) => this.deliver(packet),
      onProblem: (error) => this.emit('problem', error),
    });
  }

  get standing(): Standing {
    return this.session.standing;
  }

  async whenPrimary(signal?: AbortSignal): Promise<void> {
    if (this.standing !== 'primary') await once(this, 'primary', { signal });
  }

  /** Names things by this P4Info, for a switch that someone else has programmed. */
  useP4Info(p4info: Buffer): void {
    this.loaded = new P4Info(p4info, this.padValues);
  }

  /** Wipes the switch's tables, counters, registers, multicast groups and clone sessions. */
  async pushPipeline({ p4info, deviceConfig, cookie }: Pipeline): Promise<void> {
    this.useP4Info(p4info);
    const config = {
      p4info,
      p4DeviceConfig: deviceConfig,
      cookie: { cookie: String(checkUnsigned(cookie, 64, 'the cookie')) },
    };
    const request = { ...this.asPrimary(), action: 'VERIFY_AND_COMMIT', config };
    // A push makes BMv2 forget its groups and sessions, but not stop copying packets to them.
    const replication = await this.readReplication();
    const tryAll = (type: UpdateType): Promise<void> =>
      this.writeRaw(replication.map((entity) => ({ type, entity }))).catch(() => undefined);
    await tryAll('DELETE');
    try {
      // A switch may answer nothing else while it loads a pipeline.
      await this.session.keepalive.excuseDuring(
        this.channel.call(P4RUNTIME.setPipeline, request, PUSH_DEADLINE_MS),
      );
    } catch (error) {
      // The old pipeline may still be running, and needs them.
      await tryAll('INSERT');
      throw error;
    }
  }

  /** Pushes unless the switch has this cookie already. Returns whether it pushed. */
  async ensurePipeline(pipeline: Pipeline): Promise<boolean> {
    this.useP4Info(pipeline.p4info);
    if ((await this.readCookie()) === checkUnsigned(pipeline.cookie, 64, 'the cookie'))
      return false;
    await this.pushPipeline(pipeline);
    return true;
  }

  async readCookie(): Promise<bigint | undefined> {
    const { cookie } = await this.readPipeline('COOKIE_ONLY');
    return cookie ? BigInt(cookie.cookie) : undefined;
  }

  /** Of the pipeline that the switch runs, if it has one. */
  async readP4Info(): Promise<Buffer | undefined> {
    const { p4info } = await this.readPipeline('P4INFO_AND_COOKIE');
    return p4info?.length ? p4info : undefined;
  }

  /** The switch may reorder updates. After a batch of 100 with a failure, no more are sent. */
  async write(updates: readonly Update[]): Promise<void> {
    checkType(updates, 'array', 'the updates');
    await this.writeRaw(
      updates.map(({ type, entity }) => ({
        type: choose(UPDATE_TYPES, type, 'type of update'),
        entity: encodeEntity(entity, this.info),
      })),
    );
  }

  async read(collection: Collection): Promise<Entity<bigint>[]> {
    return this.readLike(
      typeof collection === 'string' ? choose(WILDCARDS, collection, 'collection') : collection,
    );
  }

  async readDefaultAction(table: string): Promise<TableEntry<bigint> | undefined> {
    return (await this.readLike({ table, isDefault: true })).find((entity) => 'table' in entity);
  }

  /** Makes a collection hold `wanted`, and nothing else that is ours. It leaves alone whatever is right already. */
  async sync(
    collection: Collection,
    wanted: readonly Entity[],
    isOurs: (entity: Entity) => boolean = () => true,
  ): Promise<void> {
    const print = (entity: Entity): string => fingerprint(entity, this.info);
    const stale = new Map(
      (await this.read(collection)).map((entity) => [print(identityOf(entity)), entity]),
    );
    const changes = wanted.flatMap((entity): Update[] => {
      const identity = print(identityOf(entity));
      const existing = stale.get(identity);
      stale.delete(identity);
      if (!existing) return [{ type: 'INSERT', entity }];
      return print(existing) === print(entity) ? [] : [{ type: 'MODIFY', entity }];
    });
    await this.write(
      [...stale.values()]
        .filter(isOurs)
        .map((entity) => ({ type: 'DELETE', entity: identityOf(entity) })),
    );
    await this.write(changes);
  }

  /** One cell, or every cell. */
  async readCounter(name: string, index?: number): Promise<CounterCell[]> {
    const counterId = this.info.counter(name).preamble.id;
    const cell =
      index === undefined
        ? undefined
        : {
            index: String(
              checkInteger(index, 'the index', { min: 0, max: Number.MAX_SAFE_INTEGER }),
            ),
          };
    const entities = await this.readRaw({ counterEntry: { counterId, index: cell } });
    return entities.map(({ counterEntry }) => ({
      index: Number(counterEntry?.index?.index ?? 0),
      packets: BigInt(counterEntry?.data?.packetCount ?? 0),
      bytes: BigInt(counterEntry?.data?.byteCount ?? 0),
    }));
  }

  /** Metadata that is left out is sent as zero. */
  sendPacket(payload: Buffer, metadata: Record<string, Value> = {}): void {
    if (this.standing !== 'primary') {
      throw new P4RuntimeError('PERMISSION_DENIED', 'only the primary can send packets');
    }
    const fields = this.info.packetFields('packet_out');
    for (const name of Object.keys(metadata)) findField(fields, name, 'packet_out');
    this.session.sendPacket({
      payload,
      metadata: fields.map((field) => ({
        metadataId: field.id,
        value: this.info.encodeValue(metadata[field.name] ?? 0, field),
      })),
    });
  }

  /** Starts over with a new connection, for when the switch has stopped answering. */
  reconnect(): void {
    this.session.restart();
  }

  close(): void {
    this.session.close();
    this.channel.close();
  }

  private get info(): P4Info {
    if (this.loaded) return this.loaded;
    throw new InputError('no P4Info yet; call pushPipeline, ensurePipeline or useP4Info first');
  }

  private asPrimary(): Sender {
    return { deviceId: this.deviceId, electionId: toUint128(this.session.electionId) };
  }

  private async writeRaw(updates: { type: UpdateType; entity: RawEntity }[]): Promise<void> {
    for (let first = 0; first < updates.length; first += BATCH_UPDATES) {
      const request = { ...this.asPrimary(), updates: updates.slice(first, first + BATCH_UPDATES) };
      await this.channel.call(P4RUNTIME.write, request, this.deadlineMs, first);
    }
  }

  private async readPipeline(responseType: string): Promise<PipelineConfig> {
    const request = { deviceId: this.deviceId, responseType };
    try {
      const { config } = await this.channel.call(P4RUNTIME.getPipeline, request, this.deadlineMs);
      return config ?? {};
    } catch (error) {
      // How Stratum and PI say that they have no pipeline.
      if (error instanceof P4RuntimeError && error.code === 'FAILED_PRECONDITION') return {};
      throw error;
    }
  }

  /** Every multicast group and clone session. A switch that fails to list them must still take a push. */
  private async readReplication(): Promise<RawEntity[]> {
    // Once PI has refused a first pipeline, such a read would crash it.
    if (!(await this.readP4Info().catch(() => undefined))) return [];
    const reads = Object.values(WILDCARDS).map((wildcard) =>
      this.readRaw(encodeEntity(wildcard, this.info)).catch(() => []),
    );
    return (await Promise.all(reads)).flat();
  }

  private async readRaw(pattern: RawEntity): Promise<RawEntity[]> {
    const request = { deviceId: this.deviceId, entities: [pattern] };
    const responses = await this.channel.collect(P4RUNTIME.read, request, this.deadlineMs);
    return responses.flatMap(({ entities }) => entities);
  }

  private async readLike(pattern: Entity): Promise<Entity<bigint>[]> {
    const entities = await this.readRaw(encodeEntity(pattern, this.info));
    return entities.map((entity) => decodeEntity(entity, this.info));
  }

  private deliver({ payload, metadata: raw }: RawPacket): void {
    const fields = this.loaded?.packetFields('packet_in') ?? [];
    const metadata: Record<string, bigint> = {};
    try {
      for (const { metadataId, value } of raw) {
        const field = findField(fields, metadataId, 'packet_in');
        metadata[field.name] = decodeValue(value, field);
      }
    } catch (error) {
      this.emit('problem', new P4RuntimeError('INVALID_ARGUMENT', messageOf(error)));
      return;
    }
    this.emit('packet', { payload, metadata });
  }
}
