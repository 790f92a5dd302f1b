/** The caller's arguments or data are at fault. The message names the cause and the way out. */
export class InputError extends Error {
  override readonly name: string = 'InputError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === 'string' ? code : undefined;
}

const FILE_PROBLEMS: Partial<Record<string, string>> = {
  ENOENT: 'no such file or folder',
  ENOTDIR: 'part of the path is not a folder',
  EISDIR: 'it is a folder, not a file',
  EACCES: 'permission denied',
  EROFS: 'the file system is read-only',
  ENAMETOOLONG: 'the name is too long',
};

/** Turns a failure on a path that the user gave into an InputError; passes others through. */
export function fileError(error: unknown, verb: 'read' | 'write', path: string): unknown {
  const problem = FILE_PROBLEMS[codeOf(error) ?? ''];
  return problem ? new InputError(`cannot ${verb} ${path}: ${problem}; check the path`) : error;
}

/** Quotes users' text for a message: short, and on one line. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text);
}

/** Looks a name up among a table's own entries, and lists the choices when it is not there. */
export function choose<T>(table: Readonly<Record<string, T>>, name: string, what: string): T {
  if (Object.hasOwn(table, name)) return table[name];
  throw new InputError(`unknown ${what} ${quote(name)}; use ${Object.keys(table).join(', ')}`);
}
