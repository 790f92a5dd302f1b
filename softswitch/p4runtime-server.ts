import { promisify } from 'node:util';
import {
  type handleUnaryCall,
  logVerbosity,
  Server,
  ServerCredentials,
  type ServerWritableStream,
  setLogVerbosity,
  status,
  type StatusObject,
} from '@grpc/grpc-js';
import { type Address, formatAddress, listenError } from '../common/address.js';
import { InputError, messageOf } from '../common/errors.js';
import type { TlsOptions } from '../controlplane/p4runtime/channel.js';
import { P4RuntimeError, writeFailure } from '../controlplane/p4runtime/errors.js';
import type { Messages, PipelineConfig, RawEntity } from '../controlplane/p4runtime/messages.js';
import { fromUint128, MESSAGE_LIMITS, P4RUNTIME } from '../controlplane/p4runtime/service.js';
import { type ControllerStream, Election } from './election.js';

const DEVICE_ID = '1';
/** Packet-ins past this many are dropped, so a controller that stops reading costs no memory. */
const MAX_QUEUED_PACKETS = 1024;

export interface LoadedPipeline {
  readonly config: PipelineConfig;
  write(type: string, entity: RawEntity): void;
  read(pattern: RawEntity): RawEntity[];
}

export interface Target<D extends LoadedPipeline> {
  load(config: PipelineConfig): D;
  packetOut(frame: Buffer): void;
}

function statusOf(error: unknown): Pick<StatusObject, 'code' | 'details'> {
  const otherwise = error instanceof InputError ? status.INVALID_ARGUMENT : status.INTERNAL;
  return {
    code: error instanceof P4RuntimeError ? status[error.code] : otherwise,
    details: messageOf(error),
  };
}

function checkDevice({ deviceId }: { deviceId: string }): void {
  if (deviceId !== DEVICE_ID)
    throw new P4RuntimeError('NOT_FOUND', `the device id is ${DEVICE_ID}, not ${deviceId}`);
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
  device?: D;
  private readonly server = new Server(MESSAGE_LIMITS);
  private readonly election = new Election(DEVICE_ID);

  constructor(private readonly target: Target<D>) {
    // Its log would repeat, in several lines, the errors that it also returns.
    setLogVerbosity(logVerbosity.NONE);
    this.server.addService(P4RUNTIME, {
      write: unary(this.write.bind(this)),
      read: this.read.bind(this),
      setPipeline: unary(this.setPipeline.bind(this)),
      getPipeline: unary(this.getPipeline.bind(this)),
      stream: this.attach.bind(this),
      capabilities: unary(() => ({ p4runtimeApiVersion: '1.3.0' })),
    });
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
    const { primary } = this.election;
    if (primary && primary.writableLength < MAX_QUEUED_PACKETS)
      primary.write({ packet: { payload, metadata: [] } });
  }

  close(): void {
    this.server.forceShutdown();
  }

  private loaded(): D {
    if (this.device) return this.device;
    throw new P4RuntimeError('FAILED_PRECONDITION', 'no pipeline has been pushed');
  }

  private write(request: Messages['WriteRequest'], fail: (failure: StatusObject) => void): object {
    checkDevice(request);
    this.election.checkPrimary(fromUint128(request.electionId));
    const device = this.loaded();
    const outcomes = request.updates.map(({ type, entity }) => {
      try {
        device.write(type, entity ?? {});
        return { canonicalCode: status.OK, message: '' };
      } catch (error) {
        return { canonicalCode: statusOf(error).code, message: messageOf(error) };
      }
    });
    if (outcomes.some(({ canonicalCode }) => canonicalCode !== status.OK))
      fail(writeFailure(outcomes));
    return {};
  }

  private read(
    call: ServerWritableStream<Messages['ReadRequest'], Messages['ReadResponse']>,
  ): void {
    try {
      checkDevice(call.request);
      for (const pattern of call.request.entities)
        call.write({ entities: this.loaded().read(pattern) });
      call.end();
    } catch (error) {
      call.emit('error', statusOf(error));
    }
  }

  private setPipeline(request: Messages['SetForwardingPipelineConfigRequest']): object {
    checkDevice(request);
    this.election.checkPrimary(fromUint128(request.electionId));
    if (request.action === 'VERIFY_AND_COMMIT')
      this.device = this.target.load(request.config ?? {});
    else if (request.action === 'VERIFY') this.target.load(request.config ?? {});
    else throw new P4RuntimeError('UNIMPLEMENTED', `${request.action} is not supported`);
    return {};
  }

  private getPipeline(
    request: Messages['GetForwardingPipelineConfigRequest'],
  ): Messages['GetForwardingPipelineConfigResponse'] {
    checkDevice(request);
    const { p4info, p4DeviceConfig, cookie } = this.device?.config ?? {};
    const wants = (part: string): boolean =>
      ['ALL', `${part}_AND_COOKIE`].includes(request.responseType);
    return {
      config: {
        cookie,
        ...(wants('P4INFO') && { p4info }),
        ...(wants('DEVICE_CONFIG') && { p4DeviceConfig }),
      },
    };
  }

  private attach(stream: ControllerStream): void {
    const leave = (): void => this.election.leave(stream);
    stream.on('cancelled', leave).on('end', () => {
      leave();
      stream.end();
    });
    stream.on('data', ({ arbitration, packet }: Messages['StreamMessage']) => {
      try {
        if (packet && stream === this.election.primary) this.target.packetOut(packet.payload);
        if (!arbitration) return;
        checkDevice(arbitration);
        this.election.bid(stream, fromUint128(arbitration.electionId));
      } catch (error) {
        leave();
        stream.emit('error', statusOf(error));
      }
    });
  }
}
