import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PACKAGE_ROOT } from '../common/package.js';
import type { BuildOptions } from './build-options.js';

export const P4_ROOT = join(PACKAGE_ROOT, 'p4');

function sourceFolder(target: BuildOptions['target']): string {
  return target === 'bmv2' ? 'v1model' : 'tna';
}

/**
 * A file's lines and those that it includes, less what an `#ifdef` or `#ifndef` of a rule
 * leaves out. Any other condition stays as text, with both its branches.
 */
function* linesFor(rule: string, path: string): Generator<string> {
  /** For each open condition, whether its lines count; undefined if it is any other. */
  const open: (boolean | undefined)[] = [];
  for (const line of readFileSync(path, 'utf8').split(/\r?\n/)) {
    const [, directive = '', operand = ''] = /^#(\w+) *(.*)/.exec(line) ?? [];
    const isOurs = open.at(-1) !== undefined;
    if (/^ifn?def$/.test(directive) && operand.startsWith('RULE_'))
      open.push((operand === rule) === (directive === 'ifdef'));
    else if (isOurs && directive === 'endif') open.pop();
    else if (isOurs && directive === 'else') open.push(!open.pop());
    else {
      // What follows may count or not, so it is kept.
      if (isOurs && directive === 'elif') open[open.length - 1] = undefined;
      if (directive.startsWith('if')) open.push(undefined);
      if (directive === 'endif') open.pop();
      if (open.includes(false)) continue;
      const included = directive === 'include' && /^"(.*)"/.exec(operand)?.[1];
      yield* included ? linesFor(rule, join(dirname(path), included)) : [line];
    }
  }
}

/** Of the P4 that a build is made from, so that a change to one rule does not outdate the others' builds. */
export function sourceDigest({ target, rule }: BuildOptions, root = P4_ROOT): string {
  const lines = linesFor(
    `RULE_${rule.toUpperCase()}`,
    join(root, sourceFolder(target), 'squid.p4'),
  );
  return createHash('sha256')
    .update([...lines].join('\n'))
    .digest('hex');
}
