import { join } from 'node:path';
import { readUserFile } from '../../common/files.js';
import { BMV2_FILE, type Program, TOFINO_FILES } from '../../p4/program.js';
import { codecsFor } from '../p4runtime/service.js';

export const TOFINO_SERVERS = ['stratum', 'bf_switchd'] as const;

const PROGRAM_NAME = 'squid';
/** The name of the Pipeline in tna/squid.p4. */
const PIPELINE_NAME = 'pipe';
const ALL_PIPES = [0, 1, 2, 3];

interface TofinoBuild {
  bfrt: Buffer;
  context: Buffer;
  binary: Buffer;
}

interface StratumConfig {
  name: string;
  bfrt: Buffer;
  profiles: { name: string; context: Buffer; binary: Buffer; pipes: number[] }[];
}

const STRATUM_SCHEMA = `
syntax = "proto3";
message Profile { string name = 1; bytes context = 2; bytes binary = 3; repeated uint32 pipes = 4; }
message BfPipelineConfig { string name = 1; bytes bfrt = 2; repeated Profile profiles = 3; }
`;

function forStratum({ bfrt, context, binary }: TofinoBuild): Buffer {
  const { encode } = codecsFor<{ BfPipelineConfig: StratumConfig }>(STRATUM_SCHEMA)(
    'BfPipelineConfig',
  );
  return encode({
    name: PROGRAM_NAME,
    bfrt,
    profiles: [{ name: PIPELINE_NAME, context, binary, pipes: ALL_PIPES }],
  });
}

/** Chunks behind their lengths. The last two let the driver's own shell see the program. */
function forBfSwitchd({ bfrt, context, binary }: TofinoBuild): Buffer {
  const chunks = [Buffer.from(PROGRAM_NAME), binary, context, Buffer.from(PIPELINE_NAME), bfrt];
  return Buffer.concat(
    chunks.flatMap((chunk) => {
      const length = Buffer.alloc(4);
      length.writeUInt32LE(chunk.length);
      return [length, chunk];
    }),
  );
}

/** The build, packed as its switch's P4Runtime server wants it. */
export async function deviceConfigOf(
  { folder, options }: Program,
  server: (typeof TOFINO_SERVERS)[number],
): Promise<Buffer> {
  const read = (file: string): Promise<Buffer> => readUserFile(join(folder, file));
  if (options.target === 'bmv2') return read(BMV2_FILE);
  const build = {
    bfrt: await read(TOFINO_FILES.bfrt),
    context: await read(TOFINO_FILES.context),
    binary: await read(`${options.target}.bin`),
  };
  return server === 'stratum' ? forStratum(build) : forBfSwitchd(build);
}
