import { parseAddress } from '../common/address.js';
import { grown } from '../common/arrays.js';
import type { Credentials } from '../common/credentials.js';
import { InputError, quote } from '../common/errors.js';
import { CacheClient } from '../kv/client/client.js';
import { syntheticValue } from '../kv/stores/synthetic.js';
import { Membership } from '../kv/placement/membership.js';
import { Peers } from '../kv/backend/statistics/peers.js';
import { MAX_KEY_LENGTH, NO_BYTES } from '../p4/wire.js';
import type { TraceOptions } from '../traces/options.js';
import { Trace, type TraceInput } from '../traces/trace.js';
import { deploy, type DeployOptions } from '../deploy/deployment.js';
import type { Service } from '../deploy/service.js';

/** Under the 64 packets that a BMv2 queue holds. */
const IN_FLIGHT = 32;
const PROGRESS_EVERY = 1024;

interface ReplayOptions
  extends
    TraceOptions,
    Credentials,
    Pick<DeployOptions, 'target' | 'size' | 'c' | 'program' | 'signal' | 'backends' | 'weights'> {
  /** Do not wait for the controller's rounds. */
  flatOut?: boolean;
  onProgress?: (requests: number, done?: number) => void;
}

interface ReplayResult {
  requests: number;
  hits: number;
  hitRatio: number;
  wrongValues: number;
  rounds: number;
  writes: number;
  seconds: number;
  /** With several backends: the requests for each one's keys, and those that it counted itself. */
  load?: { offered: number[]; served: number[] };
}

/** Sends a trace in order, a window at a time, and checks each value that comes back. */
class Player {
  readonly counts = { requests: 0, hits: 0, wrongValues: 0, rounds: 0, writes: 0 };
  /** One request for a key at a time, so that each read has exactly one right answer. */
  private readonly inFlight = new Set<number>();
  readonly offered: number[];
  private writesTo = new Uint32Array(0);
  private paused = false;
  private failure?: Error;
  private wake?: () => void;

  constructor(
    private readonly trace: Trace,
    private readonly client: CacheClient,
    private readonly membership: Membership,
    private readonly options: ReplayOptions,
  ) {
    this.offered = membership.members.map(() => 0);
  }

  /** A small cache turns over many times in one real round, so traffic waits while one runs. */
  follow(controller: Service): void {
    const pause = (paused: boolean): void => {
      this.paused = paused && !this.options.flatOut;
      this.wake?.();
    };
    controller.on('exit', () => pause(false));
    controller.on('notice', (notice) => {
      if (notice.kind === 'round' && !notice.running) this.counts.rounds++;
      pause(notice.kind === 'round' && notice.running);
    });
  }

  async play(): Promise<void> {
    const { trace, inFlight, options } = this;
    let sent = 0;
    for await (const { keys } of trace.chunks()) {
      this.writesTo = grown(this.writesTo, trace.keys.size);
      for (const request of keys) {
        const id = request < 0 ? ~request : request;
        while (this.paused || inFlight.size === IN_FLIGHT || inFlight.has(id))
          await this.progress();
        void this.send(id, request < 0);
        if (++sent % PROGRESS_EVERY === 0) {
          options.onProgress?.(
            sent,
            trace.done && (trace.done * sent) / (trace.requests + trace.writes),
          );
        }
      }
    }
    while (inFlight.size > 0) await this.progress();
  }

  private async progress(): Promise<void> {
    await new Promise<void>((resolve) => (this.wake = resolve));
    this.options.signal?.throwIfAborted();
    if (this.failure) throw this.failure;
  }

  private async send(id: number, isWrite: boolean): Promise<void> {
    const { client, counts, trace } = this;
    const key = trace.keys.bytesOf(id);
    this.inFlight.add(id);
    this.offered[this.membership.ownerOf(key)]++;
    try {
      // Even a refusal waits a turn, so that `progress` is there to hear of it.
      if (key.length > MAX_KEY_LENGTH) {
        await Promise.reject(
          new InputError(
            `the key ${quote(trace.keys.textOf(id))} is over ${MAX_KEY_LENGTH} bytes; convert the trace --to u64le`,
          ),
        );
      }
      if (isWrite) {
        await client.set(key, syntheticValue(key, ++this.writesTo[id]));
        counts.writes++;
      } else {
        const { value, servedBy } = await client.get(key);
        counts.requests++;
        if (servedBy === 'switch') counts.hits++;
        if (!value?.equals(syntheticValue(key, this.writesTo[id]))) counts.wrongValues++;
      }
    } catch (error) {
      this.failure ??= error as Error;
    }
    this.inFlight.delete(id);
    this.wake?.();
  }
}

/** Starts a deployment, sends the trace through it, and stops it. */
export async function replay(input: TraceInput, options: ReplayOptions): Promise<ReplayResult> {
  const trace = await Trace.open(input, options);
  const deployment = await deploy({ ...options, stores: ['synthetic:'] });
  const { token, secret, writeKey } = options;
  let client: CacheClient | undefined;
  try {
    // A hasty retry would count as a second read of its key.
    client = await CacheClient.connect(deployment.cache, {
      retryMs: 500,
      timeoutMs: 20_000,
      secret,
      writeKey,
    });
    const player = new Player(trace, client, Membership.parse(deployment.cache, secret), options);
    const backends = new Peers([parseAddress(deployment.backendsHttp[0], 'stats')], { token });
    const servedSoFar = async (): Promise<number[]> =>
      (await backends.clusterFrequency(NO_BYTES)).served;
    const before = await servedSoFar();
    player.follow(deployment.controller);
    const start = performance.now();
    await player.play();
    const { requests, hits, ...rest } = player.counts;
    const seconds = (performance.now() - start) / 1000;
    const load = {
      offered: player.offered,
      served: (await servedSoFar()).map((count, at) => count - before[at]),
    };
    return {
      requests,
      hits,
      hitRatio: hits / (requests || 1),
      ...rest,
      seconds,
      ...(before.length > 1 && { load }),
    };
  } finally {
    client?.close();
    await deployment.stop();
  }
}
