import { Flag } from '../../../p4/wire.js';
import type { Answer } from '../../client/answer.js';
import type { Cluster } from '../../client/cluster.js';
import { hasHeader } from '../../wire/item.js';
import { now, type Service } from '../service.js';
import { isCacheable } from './notices.js';

/** A cached expiry is in whole seconds, and Redis's clients count on milliseconds. */
const LEAST_LIFE_SECONDS = 3;
const MAX_BYPASSED = 2 ** 14;
const BYPASS_MS = 1000;

/** null if the key is absent, and undefined if only Redis can say. */
export type Value = string | null | undefined;

function valueOf(answer: Answer | Error): Value {
  if (answer instanceof Error || answer.large || (answer.reply?.flags ?? 0) & Flag.Wrapped)
    return undefined;
  if (!answer.item) return null;
  const { value, flags, expiresAt, recache } = answer.item;
  const isBare = flags === 0 && recache === 0 && !hasHeader(value);
  const isLasting = expiresAt === 0 || expiresAt - now() >= LEAST_LIFE_SECONDS;
  return isBare && isLasting ? value.toString('latin1') : undefined;
}

/** Reads through the switch, wherever that gives just what Redis would. */
export class Reads {
  /** Keys that it lately could not, which Redis would otherwise be asked for twice. */
  private readonly bypassed = new Set<string>();
  private readonly timer = setInterval(() => this.bypassed.clear(), BYPASS_MS).unref();

  constructor(
    private readonly cluster: Cluster,
    private readonly service: Service,
  ) {}

  read(key: string, done: (value: Value) => void): void {
    const { bypassed } = this;
    if (!isCacheable(key) || (bypassed.size > 0 && bypassed.has(key)) || this.cluster.isDown(key))
      return done(undefined);
    this.service.read(key, false, (answer) => {
      const value = valueOf(answer);
      if (value === undefined && bypassed.size < MAX_BYPASSED) bypassed.add(key);
      done(value);
    });
  }

  close(): void {
    clearInterval(this.timer);
  }
}
