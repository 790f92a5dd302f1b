import { dirname, resolve } from 'node:path';
import { LOOPBACK } from '../common/address.js';
import { readCredential } from '../common/credentials.js';
import { InputError } from '../common/errors.js';
import { loadBlueprint } from '../controlplane/controller/blueprint.js';
import { type ConfigFile, parseConfig, readConfigFile } from '../controlplane/controller/config.js';
import { membershipIn } from './config.js';
import { Offset, portAfter, type TargetOptions } from './target.js';

export interface TofinoOptions {
  /** The controller's config file. The others override it. */
  config?: string;
  switch?: string;
  program?: string;
  size?: number;
  /** LRFU’s decay per request, for a build with the paper’s rule. */
  c?: number;
  /** Where `token` came from, if not from the environment. */
  tokenFile?: string;
}

/** The hosts and the backends are the user's own, so all that runs here is the controller. */
export async function configForTofino(
  given: TofinoOptions & TargetOptions,
): Promise<{ cache: string; config: ConfigFile; token?: string }> {
  if (!given.config)
    throw new InputError(
      'a Tofino needs --config, with its ports and backends; see docs/tofino.md',
    );
  const file = (await readConfigFile(given.config)) as ConfigFile;
  const {
    program,
    tokenFile,
    switch: { tls },
  } = parseConfig(file, given.config, dirname(given.config));
  const config = {
    ...file,
    switch: { ...file.switch, address: given.switch ?? file.switch.address, tls },
    program: given.program ? resolve(given.program) : program,
    size: given.size ?? file.size,
    c: given.c ?? file.c,
    http: file.http ?? `${LOOPBACK}:${portAfter(given, Offset.Controller)}`,
    // The controller is handed the token itself, so that it and the dashboard always agree.
    tokenFile: undefined,
  };
  const token =
    tokenFile && !given.tokenFile ? await readCredential('token', tokenFile) : given.token;
  const blueprint = await loadBlueprint(parseConfig(config, given.config));
  if (blueprint.build.target === 'bmv2')
    throw new InputError('the program is not a Tofino build; run make tofino, and pass --program');
  return { cache: membershipIn(blueprint.config).toString(), config, token };
}
