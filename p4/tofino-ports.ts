/** A Tofino's port is its pipe, and then seven bits for its place in that pipe. */

export type Chip = 'tofino' | 'tofino2';

const PORTS_PER_PIPE = 128;

/** By the driver's source. Each CPU port is the PCIe one, since packet I/O uses no other. */
const CHIPS = {
  tofino: { cpuPorts: [320, 192], first: 0, last: 67, recirculation: 68 },
  tofino2: { cpuPorts: [0], first: 2, last: 71, recirculation: 6 },
};

export function pipeOf(port: number): number {
  return Math.floor(port / PORTS_PER_PIPE);
}

/** A ternary match for every port of a pipe. */
export function portsOf(pipe: number): { value: number; mask: number } {
  return { value: pipe * PORTS_PER_PIPE, mask: 3 * PORTS_PER_PIPE };
}

/** Only Tofino 2 has its CPU port at 0. */
export function recirculationPort(cpuPort: number, pipe: number): number {
  const chip = CHIPS.tofino2.cpuPorts.includes(cpuPort) ? 'tofino2' : 'tofino';
  return pipe * PORTS_PER_PIPE + CHIPS[chip].recirculation;
}

/** Returns why these cannot be a chip's CPU port and its hosts' ports, if they cannot. */
export function portProblem(
  chip: Chip,
  cpuPort: number,
  ports: readonly number[],
): string | undefined {
  const { cpuPorts, first, last, recirculation } = CHIPS[chip];
  if (!cpuPorts.includes(cpuPort))
    return `cpuPort cannot be ${cpuPort}; it is 320 on a four-pipe Tofino 1, 192 on a two-pipe one, and 0 on Tofino 2`;
  const pipes = cpuPort === 192 ? 2 : 4;
  for (const port of ports) {
    const place = port % PORTS_PER_PIPE;
    if (place === recirculation)
      return `port ${port} is a recirculation port, to which no cable leads`;
    if (place < first || place > last || pipeOf(port) >= pipes)
      return `this chip has no port ${port}; each of its ${pipes} pipes has ${first} to ${last}, plus 128 times its number`;
  }
  return undefined;
}
