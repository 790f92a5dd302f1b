import { isDeepStrictEqual } from 'node:util';
import type { Credentials } from '../common/credentials.js';
import { InputError, messageOf } from '../common/errors.js';
import type { Monitor } from '../common/monitor.js';
import { type Config, readConfig } from '../controlplane/controller/config.js';
import { checkDeployment, membershipIn } from '../deploy/config.js';
import { type ConfigFlags, onReload } from './lifetime.js';
import { credentialsOf } from './options.js';
import { print } from './terminal.js';

type Files = Parameters<typeof credentialsOf>[0];

async function read(path: string): Promise<Config> {
  const config = await readConfig(path);
  try {
    checkDeployment(config);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${path}: ${error.message}`) : error;
  }
  return config;
}

/** A deployment's config, as a part of it reads the file at its start and at each SIGHUP. */
export class ConfigFile {
  private constructor(
    private readonly path: string,
    readonly config: Config,
  ) {}

  /** @param replaced The flags that would say again what the file says. */
  static async open(
    given: ConfigFlags,
    replaced: readonly string[] = [],
  ): Promise<ConfigFile | undefined> {
    if (given.config === undefined) {
      if (given.check) throw new InputError('--check needs --config');
      return undefined;
    }
    const twice = replaced.find((flag) => flag in given);
    if (twice)
      throw new InputError(
        `with --config, the file says what --${twice} would; leave the flag out`,
      );
    return new ConfigFile(given.config, await read(given.config));
  }

  /** Only those that the part needs, so that its host need have no other. A flag comes before the file. */
  credentials(given: Files, ...needed: (keyof Files)[]): Promise<Credentials> {
    return credentialsOf(
      Object.fromEntries(needed.map((file) => [file, given[file] ?? this.config[file]])),
    );
  }

  printCheck(facts: object = {}): void {
    const { backends } = this.config;
    const cache = backends[0].store && membershipIn(this.config).toString();
    print(JSON.stringify({ ...facts, backends: backends.length, cache }));
  }

  /**
   * A file that cannot be read or applied changes nothing, and is a fault until one can.
   * @param fixed Gives what this part reads only as it starts.
   */
  follow(
    monitor: Monitor,
    fixed: (config: Config) => Record<string, unknown>,
    apply?: (config: Config) => unknown,
  ): void {
    const atStart = fixed(this.config);
    const reload = async (): Promise<void> => {
      try {
        const config = await read(this.path);
        await apply?.(config);
        const changed = Object.entries(fixed(config)).filter(
          ([name, now]) => !isDeepStrictEqual(now, atStart[name]),
        );
        const names = changed.map(([name]) => name).join(', ');
        monitor.report('config', undefined);
        monitor.inform('reloaded');
        if (names) monitor.report('config', `a change to ${names} takes effect only at a restart`);
      } catch (error) {
        monitor.report('config', undefined);
        monitor.report('config', `the reload was refused: ${messageOf(error)}`);
      }
    };
    monitor.report('config', undefined);
    onReload(reload);
  }
}
