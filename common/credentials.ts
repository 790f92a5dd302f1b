import { InputError, messageOf } from './errors.js';
import { FILE_LIMITS, readUserFile } from './files.js';
import { decodeText } from './text.js';

export interface Credentials {
  /** What the HTTP ports require, and what calls to them send. */
  token?: string;
  /** What keys are placed by. */
  secret?: string;
  /** What writes are signed with. */
  writeKey?: string;
}

// Raw bytes would lose most of their randomness when read as text.
const ONE_LINE = { form: /^[^\p{Cc}\uFFFD]+$/u, rule: 'one line of text' };

const KINDS = {
  token: {
    name: 'token',
    variable: 'P4SQUID_TOKEN',
    // It must fit in a header, and fetch would quote one that does not in its error.
    form: /^[!-~]{1,4096}$/,
    rule: 'up to 4,096 printable ASCII characters, with no spaces',
  },
  secret: { name: 'secret', variable: 'P4SQUID_SECRET', ...ONE_LINE },
  writeKey: { name: 'write key', variable: 'P4SQUID_WRITE_KEY', ...ONE_LINE },
};

/** From the file if one is named, or else from the environment. No error quotes the content. */
export async function readCredential(
  kind: keyof Credentials,
  file?: string,
): Promise<string | undefined> {
  const { name, variable, form, rule } = KINDS[kind];
  const refuseFile = (error: unknown): never => {
    throw new InputError(`the ${name} file: ${messageOf(error)}`);
  };
  const text =
    file === undefined
      ? process.env[variable]?.trim()
      : decodeText(await readUserFile(file, FILE_LIMITS.secret).catch(refuseFile)).trim();
  if (text === undefined || form.test(text)) return text;
  const source = file === undefined ? variable : `the ${name} file ${file}`;
  const problem = text === '' ? 'is empty' : `must hold ${rule}`;
  throw new InputError(`${source} ${problem}; make a ${name} with openssl rand -hex 32`);
}

/** For a child: these credentials and no others. Any user can read its arguments, but not this. */
export function environmentWith(given: Credentials = {}): NodeJS.ProcessEnv {
  const kinds = Object.keys(KINDS) as (keyof Credentials)[];
  return {
    ...process.env,
    ...Object.fromEntries(kinds.map((kind) => [KINDS[kind].variable, given[kind]])),
  };
}
