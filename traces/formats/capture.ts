import { InputError } from '../../common/errors.js';
import { isPcap, PcapDecoder } from '../capture/pcap.js';
import { isPcapng, PcapngDecoder } from '../capture/pcapng.js';
import { CAPTURE_HEAD_BYTES, captureDecoder } from '../capture/reading.js';
import type { BinaryFormat } from '../format.js';

/** pcap and pcapng. */
export const capture: BinaryFormat = {
  type: 'binary',
  headBytes: CAPTURE_HEAD_BYTES,
  detect: (head) => isPcap(head) || isPcapng(head),
  decoder(options, head) {
    if (!isPcap(head) && !isPcapng(head))
      throw new InputError('this is neither pcap nor pcapng; check --format');
    const Container = isPcap(head) ? PcapDecoder : PcapngDecoder;
    return captureDecoder((reader, given) => new Container(reader, given), head, options);
  },
};
