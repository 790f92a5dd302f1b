import { ipNumber } from '../common/address.js';
import { type Config, parseConfig } from '../controlplane/controller/config.js';
import { encodeFrame, type Host } from '../p4/frames.js';
import { encodeMessage } from '../p4/wire.js';

/** The lab's ports, hosts and routes, which scripted traffic assumes. */

export const Port = { Client: 1, Backend: 2, Bystander: 3, Cpu: 255 } as const;
export const CLIENT: Host = { ip: ipNumber('10.1.0.1'), port: 4000 };
export const BACKEND: Host = { ip: ipNumber('10.0.0.2'), port: 7300 };

export function labConfig(port: Record<keyof typeof Port, number>): Config {
  return parseConfig(
    {
      version: 1,
      switch: { address: 9559, cpuPort: port.Cpu },
      ports: [port.Client, port.Backend, port.Bystander],
      routes: [
        { prefix: '10.1.0.0/16', port: port.Client },
        { prefix: '10.1.2.0/24', port: port.Bystander },
        { mac: '02:00:00:00:00:33', port: port.Bystander },
      ],
      backends: [{ address: '10.0.0.2:7300', port: port.Backend }],
    },
    'the lab',
  );
}

export const LAB_CONFIG = labConfig(Port);

export function frameOf(
  from: Host,
  to: Host,
  message: Parameters<typeof encodeMessage>[0],
): Buffer {
  return encodeFrame({ from, to, payload: encodeMessage(message) });
}
