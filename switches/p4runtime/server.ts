import { promisify } from 'node:util';
import {
  type handleUnaryCall,
  logVerbosity,
  Server,
  ServerCredentials,
  type ServerWritableStream,
  setLogVerbosity,
  type StatusObject,
} from '@grpc/grpc-js';
import { type Address, formatAddress, listenError } from '../../common/address.js';
import type { TlsOptions } from '../../controlplane/p4runtime/channel.js';
import { batchFailure, P4RuntimeError } from '../../controlplane/p4runtime/errors.js';
import type {
  Messages,
  PipelineConfig,
  RawEntity,
  RawPacket,
} from '../../controlplane/p4runtime/messages.js';
import { MESSAGE_LIMITS, P4RUNTIME } from '../../controlplane/p4runtime/service.js';
import { Controllers } from './controllers.js';
import { invalid, outcomeOf, statusOf, unimplemented } from './statuses.js';

/** gRPC clients refuse a message of over 4 MB, unless told otherwise. */
const ENTITIES_PER_RESPONSE = 1000;
/** A primary that vanished with no FIN would otherwise keep its place for good. */
const KEEPALIVE = { 'grpc.keepalive_time_ms': 5000, 'grpc.keepalive_timeout_ms': 10_000 };
const UPDATE_TYPES = ['INSERT', 'MODIFY', 'DELETE'];
const RESPONSE_TYPES = ['ALL', 'COOKIE_ONLY', 'P4INFO_AND_COOKIE', 'DEVICE_CONFIG_AND_COOKIE'];

interface LoadedPipeline {
  readonly config: PipelineConfig;
  write(type: string, entity: RawEntity): void;
  read(pattern: RawEntity): RawEntity[];
}

interface Target<D extends LoadedPipeline> {
  load(config: PipelineConfig): D;
  packetOut(frame: Buffer): void;
  /** For a target that runs the pipeline somewhere else. */
  onCommit?(device: D): void;
  /** After each batch of writes to the running pipeline, before it is acknowledged. */
  onWrite?(device: D): void;
}

function unary<In, Out>(
  answer: (request: In, fail: (failure: StatusObject) => void) => Out,
): handleUnaryCall<In, Out> {
  return ({ request }, done) => {
    let failure: Partial<StatusObject> | null = null;
    let response: Out | undefined;
    try {
      response = answer(request, (reported) => (failure = reported));
    } catch (error) {
      failure = statusOf(error);
    }
    done(failure, response);
  };
}

function serverCredentials(tls?: TlsOptions): ServerCredentials {
  if (!tls?.cert || !tls.key) return ServerCredentials.createInsecure();
  return ServerCredentials.createSsl(
    tls.ca ?? null,
    [{ cert_chain: tls.cert, private_key: tls.key }],
    !!tls.ca,
  );
}

export class P4RuntimeServer<D extends LoadedPipeline> {
  /** The pipeline that packets go through. */
  device?: D;
  /** Saved but not yet committed. Reads and writes already go to it. */
  private saved?: D;
  private readonly server = new Server({ ...MESSAGE_LIMITS, ...KEEPALIVE });
  private readonly controllers: Controllers;

  constructor(
    private readonly target: Target<D>,
    deviceId = 1n,
  ) {
    this.controllers = new Controllers(String(deviceId), (packet) => this.packetOut(packet));
    // Its log would repeat, in several lines, the errors that it also returns.
    setLogVerbosity(logVerbosity.NONE);
    this.server.addService(P4RUNTIME, {
      write: unary(this.write.bind(this)),
      read: this.read.bind(this),
      setPipeline: unary(this.setPipeline.bind(this)),
      getPipeline: unary(this.getPipeline.bind(this)),
      stream: this.controllers.attach.bind(this.controllers),
      capabilities: unary(() => ({ p4runtimeApiVersion: '1.3.0' })),
    });
  }

  get hasPrimary(): boolean {
    return this.controllers.hasPrimary;
  }

  /** With `tls.ca`, clients must show a certificate too. */
  async listen(address: Address, tls?: TlsOptions): Promise<Address> {
    const bind = promisify(this.server.bindAsync.bind(this.server));
    const port = await bind(formatAddress(address), serverCredentials(tls)).catch(
      (error: unknown) => {
        throw listenError(error, address);
      },
    );
    return { host: address.host, port };
  }

  packetIn(payload: Buffer): void {
    this.controllers.packetIn(payload);
  }

  close(): void {
    this.server.forceShutdown();
  }

  private latest(): D {
    const device = this.saved ?? this.device;
    if (device) return device;
    throw new P4RuntimeError('FAILED_PRECONDITION', 'no pipeline has been pushed');
  }

  private packetOut({ payload, metadata }: RawPacket): void {
    if (!this.device) throw new P4RuntimeError('FAILED_PRECONDITION', 'no pipeline is running');
    if (metadata.length > 0) throw invalid('the P4 program declares no packet_out metadata');
    this.target.packetOut(payload);
  }

  private write(request: Messages['WriteRequest'], fail: (failure: StatusObject) => void): object {
    this.controllers.checkPrimary(request);
    const device = this.latest();
    if (request.atomicity !== 'CONTINUE_ON_ERROR')
      throw unimplemented(`the atomicity ${String(request.atomicity)}`);
    const outcomes = request.updates.map(({ type, entity }) =>
      outcomeOf(() => {
        if (!UPDATE_TYPES.includes(type)) throw invalid('an update must INSERT, MODIFY or DELETE');
        device.write(type, entity ?? {});
      }),
    );
    if (device === this.device) this.target.onWrite?.(device);
    if (outcomes.some(({ canonicalCode }) => canonicalCode)) fail(batchFailure(outcomes));
    return {};
  }

  private read(
    call: ServerWritableStream<Messages['ReadRequest'], Messages['ReadResponse']>,
  ): void {
    try {
      this.controllers.checkDevice(call.request);
      const device = this.latest();
      const outcomes = call.request.entities.map((pattern) =>
        outcomeOf(() => {
          const found = device.read(pattern);
          for (let first = 0; first < found.length; first += ENTITIES_PER_RESPONSE)
            call.write({ entities: found.slice(first, first + ENTITIES_PER_RESPONSE) });
        }),
      );
      // Clients that were written for BMv2 look for a lone read's cause in the call's own status.
      const overall = outcomes.length === 1 ? outcomes[0] : undefined;
      if (outcomes.every(({ canonicalCode }) => !canonicalCode)) call.end();
      else call.emit('error', batchFailure(outcomes, overall));
    } catch (error) {
      call.emit('error', statusOf(error));
    }
  }

  private setPipeline(request: Messages['SetForwardingPipelineConfigRequest']): object {
    this.controllers.checkPrimary(request);
    const { action, config } = request;
    const load = (): D => {
      if (!config?.p4info?.length) throw invalid(`${action} needs a config, with its P4Info`);
      return this.target.load(config);
    };
    switch (action) {
      case 'VERIFY':
        load();
        break;
      case 'VERIFY_AND_SAVE':
        this.saved = load();
        break;
      case 'VERIFY_AND_COMMIT':
        this.commit(load());
        break;
      case 'COMMIT':
        if (config) throw invalid('COMMIT takes no config');
        if (!this.saved) throw new P4RuntimeError('NOT_FOUND', 'no pipeline has been saved');
        this.commit(this.saved);
        break;
      case 'RECONCILE_AND_COMMIT':
        throw unimplemented(action);
      default:
        throw invalid('the request has no known action');
    }
    return {};
  }

  private commit(device: D): void {
    this.target.onCommit?.(device);
    this.device = device;
    this.saved = undefined;
  }

  private getPipeline(
    request: Messages['GetForwardingPipelineConfigRequest'],
  ): Messages['GetForwardingPipelineConfigResponse'] {
    this.controllers.checkDevice(request);
    const { responseType } = request;
    if (!RESPONSE_TYPES.includes(responseType)) throw invalid('the response type is unknown');
    const config = (this.saved ?? this.device)?.config;
    const wants = (part: string): boolean => ['ALL', `${part}_AND_COOKIE`].includes(responseType);
    return {
      config: config && {
        cookie: config.cookie,
        ...(wants('P4INFO') && { p4info: config.p4info }),
        ...(wants('DEVICE_CONFIG') && { p4DeviceConfig: config.p4DeviceConfig }),
      },
    };
  }
}
