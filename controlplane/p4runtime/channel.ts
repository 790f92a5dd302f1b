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

function dial(address: string, tls: TlsOptions | undefined): Client {
  return new Client(address, credentialsFor(tls), {
    ...MESSAGE_LIMITS,
    'grpc.initial_reconnect_backoff_ms': MIN_BACKOFF_MS,
    'grpc.max_reconnect_backoff_ms': MAX_BACKOFF_MS,
    'grpc.use_local_subchannel_pool': 1,
    'grpc.enable_http_proxy': 0,
    ...(tls?.serverName && { 'grpc.ssl_target_name_override': tls.serverName }),
  });
}

/** One gRPC connection, with promises and deadlines. */
export class Channel {
  private client: Client;
  /** Each call under way, and the connection that it is on. */
  private readonly calls = new Map<Promise<unknown>, Client>();

  constructor(
    private readonly address: string,
    private readonly tls?: TlsOptions,
  ) {
    this.client = dial(address, tls);
  }

  call<In, Out>(
    method: MethodDefinition<In, Out>,
    request: In,
    deadlineMs: number,
    firstIndex = 0,
  ): Promise<Out> {
    const { path, requestSerialize, responseDeserialize } = method;
    const options = { deadline: Date.now() + deadlineMs };
    const answer = new Promise<Out>((resolve, reject) => {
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
    return this.track(answer);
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
      return (await this.track(stream.toArray())) as Out[];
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

  /** Later calls take a new connection. Those under way end on the old one, by their deadlines. */
  redial(): void {
    const old = this.client;
    this.client = dial(this.address, this.tls);
    this.closeIfUnused(old);
  }

  close(): void {
    for (const client of new Set([this.client, ...this.calls.values()])) client.close();
  }

  private async track<T>(call: Promise<T>): Promise<T> {
    const { client } = this;
    this.calls.set(call, client);
    try {
      return await call;
    } finally {
      this.calls.delete(call);
      this.closeIfUnused(client);
    }
  }

  private closeIfUnused(client: Client): void {
    if (client !== this.client && ![...this.calls.values()].includes(client)) client.close();
  }
}

function nameOf(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}
