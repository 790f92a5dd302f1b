import {
  type ChannelCredentials,
  Client,
  type ClientDuplexStream,
  credentials,
  type MethodDefinition,
  type ServiceError,
} from '@grpc/grpc-js';
import { fromServiceError } from './errors.js';
import { MESSAGE_LIMITS } from './service.js';

/** PEM text. `cert` and `key` together make it mutual TLS. */
export interface TlsOptions {
  ca?: Buffer;
  cert?: Buffer;
  key?: Buffer;
  /** The name to expect in the switch's certificate, if it is not the address's. */
  serverName?: string;
}

export const MIN_BACKOFF_MS = 100;
export const MAX_BACKOFF_MS = 2000;

function credentialsFor(tls: TlsOptions | undefined): ChannelCredentials {
  return tls ? credentials.createSsl(tls.ca, tls.key, tls.cert) : credentials.createInsecure();
}

/** One gRPC connection, with promises and deadlines. */
export class Channel {
  private readonly client: Client;

  constructor(address: string, tls?: TlsOptions) {
    this.client = new Client(address, credentialsFor(tls), {
      ...MESSAGE_LIMITS,
      'grpc.initial_reconnect_backoff_ms': MIN_BACKOFF_MS,
      'grpc.max_reconnect_backoff_ms': MAX_BACKOFF_MS,
      'grpc.use_local_subchannel_pool': 1,
      'grpc.enable_http_proxy': 0,
      ...(tls?.serverName && { 'grpc.ssl_target_name_override': tls.serverName }),
    });
  }

  call<In, Out>(
    method: MethodDefinition<In, Out>,
    request: In,
    deadlineMs: number,
    firstIndex = 0,
  ): Promise<Out> {
    const { path, requestSerialize, responseDeserialize } = method;
    const options = { deadline: Date.now() + deadlineMs };
    return new Promise((resolve, reject) => {
      this.client.makeUnaryRequest(
        path,
        requestSerialize,
        responseDeserialize,
        request,
        options,
        (error, response) => {
          if (error) reject(fromServiceError(error, nameOf(path), firstIndex));
          else resolve(response as Out);
        },
      );
    });
  }

  async collect<In, Out>(
    method: MethodDefinition<In, Out>,
    request: In,
    deadlineMs: number,
  ): Promise<Out[]> {
    const { path, requestSerialize, responseDeserialize } = method;
    const options = { deadline: Date.now() + deadlineMs };
    const stream = this.client.makeServerStreamRequest(
      path,
      requestSerialize,
      responseDeserialize,
      request,
      options,
    );
    try {
      return (await stream.toArray()) as Out[];
    } catch (error) {
      throw fromServiceError(error as ServiceError, nameOf(path));
    }
  }

  open<In, Out>(method: MethodDefinition<In, Out>): ClientDuplexStream<In, Out> {
    return this.client.makeBidiStreamRequest(
      method.path,
      method.requestSerialize,
      method.responseDeserialize,
    );
  }

  close(): void {
    this.client.close();
  }
}

function nameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}
