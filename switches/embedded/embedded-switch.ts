import type { Address } from '../../common/address.js';
import { warningOf } from '../../common/datagrams/socket.js';
import type { TlsOptions } from '../../controlplane/p4runtime/channel.js';
import { embeddedDevice } from '../p4runtime/device.js';
import { P4RuntimeServer } from '../p4runtime/server.js';
import type { Transmit } from './pipeline.js';
import { CPU_PORT } from '../ports.js';
import { type Link, type Listing, UdpPorts } from './udp-ports.js';

/** A switch that starts empty, as a real one does, and runs what its controller pushes. */
export class EmbeddedSwitch {
  readonly server = new P4RuntimeServer({
    load: embeddedDevice,
    packetOut: (frame) => this.receive(CPU_PORT, frame),
  });
  private readonly transmit: Transmit;

  constructor(toCable: Transmit) {
    this.transmit = (port, frame) =>
      port === CPU_PORT ? this.server.packetIn(frame) : toCable(port, frame);
  }

  receive(port: number, frame: Buffer): void {
    this.server.device?.pipeline.process(port, frame, this.transmit);
  }
}

interface RunningSwitch {
  fronts: Address[];
  connect: UdpPorts['connect'];
  p4runtime: Address;
  server: EmbeddedSwitch['server'];
  close(): void;
}

export async function startEmbeddedSwitch(
  links: readonly Link[],
  listen: Address,
  onWarning: (message: string) => void,
  tls?: TlsOptions,
  isListed?: Listing,
): Promise<RunningSwitch> {
  const core = new EmbeddedSwitch((port, frame) => ports.transmit(port, frame));
  const ports = await UdpPorts.open(
    (port, frame) => core.receive(port, frame),
    warningOf(onWarning),
  );
  const close = (): void => {
    core.server.close();
    ports.close();
  };
  try {
    const { server } = core;
    await ports.connect(links, isListed);
    return {
      fronts: ports.fronts,
      connect: (...given) => ports.connect(...given),
      p4runtime: await server.listen(listen, tls),
      server,
      close,
    };
  } catch (error) {
    close();
    throw error;
  }
}
