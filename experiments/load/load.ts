import { grown } from '../../common/arrays.js';
import type { Done } from '../../common/done.js';
import { InputError, messageOf } from '../../common/errors.js';
import { Latencies, type Percentiles } from '../../common/latencies.js';
import { percent } from '../../common/table.js';
import { poissonArrivals } from '../../traces/arrivals.js';
import type { TraceOptions } from '../../traces/options.js';
import { DEFAULT_SEED, Trace, type TraceInput } from '../../traces/trace.js';
import { loadKey } from './keys.js';
import { closedLoop, openLoop, type Requests } from './pacing.js';
import type { Server } from './servers.js';
import { Versions } from './versions.js';

export const LOAD_DEFAULTS = { connections: 32, valueBytes: 32 };
/** Past these, the figures say more of this process than of the server. */
const LIMITS = { busyShare: 0.9, lateMs: 2, lateShare: 0.05 };
/** An open loop at a server that has stopped would otherwise fill the memory. */
const MAX_UNANSWERED = 2 ** 18;
/** So that storing the keys does not overload a slow server. */
const MAX_STORING_LANES = 128;
const PROGRESS_MS = 50;

type Flaw = 'wrongValues' | 'absent' | undefined;

export interface Pace {
  /** Requests a second. Without it, the load is flat out. */
  rate?: number;
  /** Without it, the trace is played once. With it, the trace goes round as often as it must. */
  seconds?: number;
  /** Seconds before those, which are not counted. */
  warmup?: number;
  seed?: number;
}

interface LoadOptions extends TraceOptions {
  connections?: number;
  valueBytes?: number;
  prefix?: string;
  signal?: AbortSignal;
  onProgress?: (phase: string, requests: number, done?: number) => void;
}

export interface LoadResult {
  /** Reads and writes that were due after the warm-up. */
  requests: number;
  errors: number;
  wrongValues: number;
  /** Reads of a key that the server had lost or evicted. */
  absent: number;
  /** Answers a second. */
  throughput: number;
  /** Of the reads. */
  switchHitRatio: number;
  /** From when each request was due. Only those that were answered count, not those that failed. */
  latencyMs: Percentiles;
  seconds: number;
}

/** Sends traces at one server, and checks what comes back. */
export class Load {
  private readonly numbers = new Map<string, number>();
  private readonly keys: string[] = [];
  private readonly versions: Versions;
  private stored = 0;

  constructor(
    private readonly server: Server,
    private readonly options: LoadOptions,
  ) {
    this.versions = new Versions(options.valueBytes ?? LOAD_DEFAULTS.valueBytes);
  }

  /** Reads as much of a trace as is wanted, and stores its keys. A write is its key's complement. */
  async prepare(input: TraceInput, most = Infinity): Promise<Int32Array> {
    const { options, keys } = this;
    const limit = Math.min(options.limit ?? Infinity, Math.ceil(most / (options.sample ?? 1)));
    const trace = await Trace.open(input, { ...options, ...(limit < Infinity && { limit }) });
    const numberOf: number[] = [];
    let [requests, length] = [new Int32Array(0), 0];
    for await (const chunk of trace.chunks()) {
      while (numberOf.length < trace.keys.size)
        numberOf.push(this.numberFor(loadKey(trace.keys.textOf(numberOf.length), options.prefix)));
      requests = grown(requests, length + chunk.keys.length);
      for (const id of chunk.keys) requests[length++] = id < 0 ? ~numberOf[~id] : numberOf[id];
      this.report('reading', length, trace.done);
    }
    this.versions.reserve(keys.length);
    await this.storeKeys();
    return requests.subarray(0, length);
  }

  async play(requests: Int32Array, pace: Pace): Promise<LoadResult> {
    const { rate, seconds, warmup = 0, seed = DEFAULT_SEED } = pace;
    const tally = { requests: 0, errors: 0, wrongValues: 0, absent: 0 };
    const latencies = new Latencies();
    let hitsBefore = warmup > 0 ? undefined : Promise.resolve(await this.server.switchHits());
    const start = performance.now();
    const from = start + 1000 * warmup;
    const until = from + 1000 * (seconds ?? Infinity);
    const loopAtStart = performance.eventLoopUtilization();
    let [sent, unanswered, late, reads, answers, lastAnswerAt] = [0, 0, 0, 0, 0, from];
    let reportAt = start;
    let firstError: unknown;

    const { signal, onProgress } = this.options;
    const paced: Requests = {
      hasNext: (dueAt) =>
        (seconds === undefined ? sent < requests.length : dueAt < until) && !signal?.aborted,
      send: (dueAt, lane, onEnd) => {
        const request = requests[sent++ % requests.length];
        const isCounted = dueAt >= from;
        if (isCounted) hitsBefore ??= this.server.switchHits();
        if (rate && performance.now() - dueAt > LIMITS.lateMs) late++;
        if (dueAt >= reportAt) {
          reportAt = dueAt + PROGRESS_MS;
          const done =
            seconds === undefined ? sent / requests.length : (dueAt - start) / (until - start);
          onProgress?.('sending', sent, Math.min(1, done));
        }
        const finish: Done<Flaw> = (outcome) => {
          const answeredAt = performance.now();
          unanswered--;
          if (isCounted) tally.requests++;
          if (isCounted && request >= 0) reads++;
          if (outcome instanceof Error) {
            firstError ??= outcome;
            if (isCounted) tally.errors++;
            return onEnd(answeredAt);
          }
          if (outcome === 'wrongValues' || (outcome && isCounted)) tally[outcome]++;
          if (isCounted) latencies.add(answeredAt - dueAt);
          if (answeredAt >= from && answeredAt < until) {
            answers++;
            lastAnswerAt = answeredAt;
          }
          onEnd(answeredAt);
        };
        if (++unanswered > MAX_UNANSWERED)
          process.nextTick(finish, new Error('too many requests were waiting to send another'));
        else if (request < 0) this.write(~request, lane, finish);
        else this.read(request, lane, finish);
      },
    };
    const arrivals = poissonArrivals(rate ?? 1, seed);
    const nextDueAt = (): number => start + 1000 * arrivals();
    await (rate ? openLoop(paced, nextDueAt, signal) : closedLoop(paced, this.lanes)).finally(() =>
      signal?.throwIfAborted(),
    );

    if (!hitsBefore)
      throw new InputError('no request came after the warm-up; shorten it, or give --seconds');
    const { utilization } = performance.eventLoopUtilization(loopAtStart);
    this.warnOf(firstError, rate ? late / sent : 0, rate ? 0 : utilization);
    const span = seconds ?? (lastAnswerAt - from) / 1000;
    return {
      ...tally,
      throughput: answers / span || 0,
      switchHitRatio: Math.min(
        1,
        ((await this.server.switchHits()) - (await hitsBefore)) / reads || 0,
      ),
      latencyMs: latencies.summary(),
      seconds: span,
    };
  }

  private get lanes(): number {
    return this.options.connections ?? LOAD_DEFAULTS.connections;
  }

  private warnOf(firstError: unknown, lateShare: number, busyShare: number): void {
    const { onWarning } = this.options;
    if (firstError) onWarning?.(`the first error was: ${messageOf(firstError)}`);
    if (lateShare > LIMITS.lateShare)
      onWarning?.(
        `the load is itself the limit: it sent ${percent(lateShare, 0)} of the requests over ${LIMITS.lateMs} ms late, which counts as latency; lower --rate, or give it a core of its own`,
      );
    if (busyShare > LIMITS.busyShare)
      onWarning?.(
        'the load is itself the limit, since it was never idle; the server may be faster, so run several, each with its own --prefix',
      );
  }

  private report(phase: string, requests: number, done?: number): void {
    this.options.signal?.throwIfAborted();
    this.options.onProgress?.(phase, requests, done);
  }

  private numberFor(key: string): number {
    const number = this.numbers.get(key) ?? this.keys.push(key) - 1;
    this.numbers.set(key, number);
    return number;
  }

  private async storeKeys(): Promise<void> {
    const { keys, options } = this;
    let failure: Error | undefined;
    const storing: Requests = {
      hasNext: () => this.stored < keys.length && !failure && !options.signal?.aborted,
      send: (_, lane, onEnd) => {
        options.onProgress?.('storing', this.stored, this.stored / keys.length);
        this.write(this.stored++, lane, (error) => {
          failure ??= error;
          onEnd(0);
        });
      },
    };
    await closedLoop(storing, Math.min(this.lanes, MAX_STORING_LANES));
    options.signal?.throwIfAborted();
    if (failure) throw new Error(`the keys could not be stored: ${failure.message}`);
  }

  private write(key: number, lane: number, done: Done<undefined>): void {
    this.server.set(this.keys[key], this.versions.beginWrite(key), lane, (outcome) => {
      const error = outcome instanceof Error ? outcome : undefined;
      this.versions.finishWrite(key, !error);
      done(error);
    });
  }

  private read(key: number, lane: number, done: Done<Flaw>): void {
    const floor = this.versions.floorOf(key);
    this.server.get(this.keys[key], lane, (value) => {
      if (value instanceof Error) done(value);
      else if (!value) done('absent');
      else done(this.versions.isRight(key, floor, value) ? undefined : 'wrongValues');
    });
  }
}
