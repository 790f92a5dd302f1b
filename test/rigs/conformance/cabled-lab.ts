import type { Config } from '../../../controlplane/controller/config.js';
import type { P4RuntimeClient } from '../../../controlplane/p4runtime/client.js';
import type { LabSwitch } from './play.js';
import { WireTap } from './wire-tap.js';

/** The end of a port's cable that the switch does not hold. */
export function hostSideOf(port: number): string {
  return `host${port}`;
}

/** A switch whose ports are veths, and whose CPU port is the client's. Closing it closes the client. */
export function cabledLab(
  client: P4RuntimeClient,
  { ports, switch: { cpuPort } }: Config,
): LabSwitch {
  const taps = new Map(
    ports.map((port) => [
      port,
      new WireTap(hostSideOf(port), (frame) => lab.onOutput(port, frame)),
    ]),
  );
  const lab: LabSwitch = {
    onOutput: () => undefined,
    send: (port, frame) =>
      port === cpuPort ? client.sendPacket(frame) : taps.get(port)?.send(frame),
    configure: (entity) =>
      entity.isDefault
        ? client.write([{ type: 'MODIFY', entity }])
        : client.sync({ table: entity.table }, [entity], () => false),
    close: () => {
      client.close();
      for (const tap of taps.values()) tap.close();
      return Promise.resolve();
    },
  };
  client.on('packet', ({ payload }) => lab.onOutput(cpuPort, payload));
  return lab;
}
