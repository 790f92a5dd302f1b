import { InputError } from '../../common/errors.js';
import { PacketReader } from '../capture/packet.js';
import { isPcap, PcapDecoder } from '../capture/pcap.js';
import { isPcapng, PcapngDecoder } from '../capture/pcapng.js';
import { captureReading } from '../capture/reading.js';
import type { BinaryFormat } from '../format.js';

/** pcap and pcapng. Each packet with an IP header is one request. */
export const capture: BinaryFormat = {
  type: 'binary',
  detect: (head) => isPcap(head) || isPcapng(head),
  reading: captureReading,
  decoder(options, head) {
    if (isPcap(head)) return new PcapDecoder(new PacketReader(options));
    if (isPcapng(head)) return new PcapngDecoder(new PacketReader(options));
    throw new InputError('this is neither pcap nor pcapng; check --format');
  },
};
