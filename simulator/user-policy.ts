import { grown } from '../common/arrays.js';
import { type InputError, messageOf } from '../common/errors.js';
import { type PlugIn, plugInFault, shown, stepFault } from '../common/plug-in.js';
import { HIT, MISS, type Policy, type PolicyContext } from './policy.js';

/**
 * The default export of a policy's file. It is called once for each cache, whose `size` is in slots
 * or bytes. The simulator tracks what is cached, and the policy picks the victims. Keys are numbered from 0.
 */
export type UserPolicy = (cache: {
  size: number;
  inBytes: boolean;
  seed: number;
  parameters: Record<string, string>;
}) => {
  /** A cached key was used. */
  hit(key: number): void;
  /** Whether a key that missed may come in. Without this, every one does. */
  admit?(key: number, weight: number): boolean;
  /** Forgets one cached key and returns it. This is called until `newcomer` fits. */
  evict(newcomer: number): number;
  /** A key came in. `weight` is its bytes, or 1 in a cache of slots. */
  insert(key: number, weight: number): void;
  /** A write or its expiry took a cached key out. */
  remove(key: number): void;
};

type Hooks = ReturnType<UserPolicy>;

const REQUIRED = ['hit', 'evict', 'insert', 'remove'] as const;

/** Runs a user's policy, and keeps it to its size whatever it does. */
export class CheckedPolicy implements Policy {
  private readonly hooks: Hooks;
  private readonly size: number;
  /** By key, or 0 if it is not cached. */
  private weights = new Uint32Array(0);
  private used = 0;

  constructor(
    private readonly file: PlugIn,
    create: UserPolicy,
    { size, inBytes = false, seed }: PolicyContext,
  ) {
    this.size = size;
    try {
      this.hooks = create({ size, inBytes, seed, parameters: file.parameters });
    } catch (error) {
      throw this.fault(`its default export threw: ${messageOf(error)}; correct it`);
    }
    for (const name of REQUIRED) {
      const method = (this.hooks as Partial<Record<string, unknown>> | undefined)?.[name];
      if (typeof method === 'function' && method.constructor.name !== 'AsyncFunction') continue;
      throw this.fault(
        `its default export returned no plain ${name}(); return an object with ${REQUIRED.join(', ')}, none of them async`,
      );
    }
  }

  reserve(keyCount: number): void {
    this.weights = grown(this.weights, keyCount);
  }

  weightOf(key: number): number {
    return this.weights[key];
  }

  read(key: number): number {
    if (this.weights[key] === 0) return MISS;
    this.call('hit', key);
    return HIT;
  }

  fill(key: number, _ticket: number, weight: number): void {
    if (this.weights[key] > 0 || !this.admits(key, weight)) return;
    while (this.used + weight > this.size) {
      const victim = this.call('evict', key);
      if (typeof victim !== 'number' || !this.weights[victim])
        throw this.fault(`evict() returned ${shown(victim)}; return a key that is in the cache`);
      this.release(victim);
    }
    this.used += this.weights[key] = weight;
    this.call('insert', key, weight);
  }

  remove(key: number): void {
    if (this.weights[key] === 0) return;
    this.release(key);
    this.call('remove', key);
  }

  private admits(key: number, weight: number): boolean {
    const answer = 'admit' in this.hooks ? this.call('admit', key, weight) : true;
    if (typeof answer === 'boolean') return answer;
    throw this.fault(`admit() returned ${shown(answer)}; return true or false`);
  }

  private release(key: number): void {
    this.used -= this.weights[key];
    this.weights[key] = 0;
  }

  private call(name: keyof Hooks, key: number, weight = 1): unknown {
    try {
      return (this.hooks as Record<string, (key: number, weight: number) => unknown>)[name](
        key,
        weight,
      );
    } catch (error) {
      throw stepFault(this.file.path, name, error);
    }
  }

  private fault(problem: string): InputError {
    return plugInFault(this.file.path, problem);
  }
}
