import { basename } from 'node:path/posix';
import { InputError, quote } from '../common/errors.js';
import type { Blocks } from './bytes.js';
import type { TraceOptions } from './options.js';
import { type Member, tarMembers } from './tar.js';

/** What publishers pack beside their traces. Each would read as a list of keys. */
const COMPANION =
  /^(\.|(readme|licen[cs]e|copying|notice|disclaimer|changelog|citation|manifest|checksums?|md5(sums?)?|sha\d+(sums?)?|device_size)([._-]|$))|\.(md|rst|pdf|html?|md5|sha\d+|sh|py)$/i;

function matcher(pattern: string): (path: string) => boolean {
  const parts = pattern.split('*').map((part) => part.replace(/[^\w]/g, '\\$&'));
  const expression = new RegExp(`(^|/)${parts.join('.*')}$`);
  return (path) => expression.test(path);
}

/** The members of a tar archive that are traces, or that the options name. */
export async function* traceMembers(
  archive: Blocks,
  options: TraceOptions,
): AsyncGenerator<Member> {
  const { member: pattern } = options;
  const isNamed = pattern === undefined ? undefined : matcher(pattern);
  const others: string[] = [];
  let found = false;
  for await (const member of tarMembers(archive)) {
    if (isNamed?.(member.path) ?? !COMPANION.test(basename(member.path))) {
      found = true;
      yield member;
    } else {
      others.push(basename(member.path));
    }
  }
  const listed = quote(others.join(', '));
  if (!found) throw new InputError(`the archive has no trace among ${listed}; check --member`);
  if (others.length > 0 && !isNamed)
    options.onWarning?.(`passed over ${listed} in the archive; --member chooses the files`);
}
