import { sum } from '../../../common/arrays.js';
import type { Facts } from './catalog.js';

/** How to make one reply of several nodes', by the tips that Redis 7 gives for that. */

const TOTALS: Partial<Record<string, (numbers: number[]) => number>> = {
  agg_sum: sum,
  agg_min: (numbers) => Math.min(...numbers),
  agg_max: (numbers) => Math.max(...numbers),
  agg_logical_and: (numbers) => Math.min(...numbers),
  agg_logical_or: (numbers) => Math.max(...numbers),
};

export function tipOf({ traits }: Facts, kind: 'request' | 'response'): string | undefined {
  return [...traits].find((trait) => trait.startsWith(`${kind}_policy:`))?.split(':')[1];
}

export function combine(facts: Facts, replies: readonly string[]): string {
  const policy = tipOf(facts, 'response');
  const successes = replies.filter((reply) => !reply.startsWith('-'));
  if (policy === 'one_succeeded') return successes.at(0) ?? replies[0];
  if (successes.length < replies.length)
    return replies.find((reply) => reply.startsWith('-')) as string;
  const total = TOTALS[policy ?? ''];
  if (total) {
    const lines = replies.map((reply) => reply.split('\r\n'));
    const totalAt = (at: number): number => total(lines.map((each) => Number(each[at].slice(1))));
    return lines[0]
      .map((line, at) => (line.startsWith(':') ? `:${totalAt(at)}` : line))
      .join('\r\n');
  }
  if (policy !== undefined || !/^[*~]/.test(replies[0]))
    return replies.find((reply) => !/^(\$-1|_)/.test(reply)) ?? replies[0];
  const bodies = replies.map((reply) => reply.slice(reply.indexOf('\n') + 1));
  return `${replies[0][0]}${sum(replies.map((reply) => parseInt(reply.slice(1))))}\r\n${bodies.join('')}`;
}
