import { describe, expect, it } from 'vitest';
import { traceStats } from '../../traces/index.js';
import { fileWith } from '../support/files.js';
import { hex, ipv4, ipv6, keysIn, pcap, pcapng, requestsIn } from '../support/traces.js';

const MACS = '00'.repeat(12);
const ARP = hex(`${MACS} 0806 ${'00'.repeat(28)}`);
const framed = (header, packet = ipv4()) => Buffer.concat([hex(header), packet]);

describe('captures', () => {
  it.each([
    ['Ethernet', 1, `${MACS} 0800`],
    ['VLAN', 1, `${MACS} 8100 0001 0800`],
    ['QinQ', 1, `${MACS} 88a8 0001 8100 0002 0800`],
    ['MPLS', 1, `${MACS} 8847 00001040 00002140`],
    ...[12, 14, 101, 228].map((link) => [`raw IP as link ${link}`, link, '']),
    ['Linux cooked', 113, `0000 0001 0006 ${'00'.repeat(8)} 0800`],
    ['Linux cooked 2', 276, `0800 ${'00'.repeat(18)}`],
    ['loopback', 0, '02000000'],
    ['loopback with an Ethernet type', 0, '0f00 0800'],
    ['OpenBSD loopback', 108, '00000002'],
    ['Cisco HDLC', 104, '0f00 0800'],
  ])(
    'finds the IP header under %s, and takes its length as the weight',
    async (_, link, header) => {
      expect(await requestsIn(pcap(link, [framed(header)]))).toEqual([
        { key: '10.0.0.1', write: false, weight: 1400 },
      ]);
    },
  );

  it.each([
    [pcap, { little: false }],
    [pcap, { nano: true }],
    [pcap, { little: false, nano: true }],
    [pcapng, {}],
    [pcapng, { little: false }],
  ])('reads each container and byte order (%#)', async (container, options) => {
    expect(await keysIn(container(101, [ipv4(1), ipv4(2)], options))).toEqual([
      '10.0.0.1',
      '10.0.0.2',
    ]);
  });

  it.each([
    ['destination', '10.0.0.99', '2001:db8::2'],
    ['pair', '10.0.0.1>10.0.0.99', '2001:db8::1>2001:db8::2'],
    ['five-tuple', '10.0.0.1:1000>10.0.0.99:53/17', '[2001:db8::1]:443>[2001:db8::2]:49152/6'],
  ])('keys by %s', async (key, ...keys) => {
    expect(await keysIn(pcap(101, [ipv4(), ipv6()]), { key })).toEqual(keys);
  });

  it('counts packets without IP as skipped, and refuses a capture of nothing else', async () => {
    const stats = await traceStats(fileWith(pcap(1, [ARP, framed(`${MACS} 86dd`, ipv6())])));
    expect(stats).toMatchObject({ requests: 1, skipped: 1, weight: 56 });
    await expect(keysIn(pcap(1, [ARP]))).rejects.toThrow('has an IP header');
  });

  it.each([pcap, pcapng])('takes a cut-off record only when told to (%#)', async (container) => {
    const cut = container(101, [ipv4(1), ipv4(2)]).subarray(0, -5);
    await expect(keysIn(cut)).rejects.toThrow('--allow-truncated');
    expect(await keysIn(cut, { allowTruncated: true })).toEqual(['10.0.0.1']);
  });

  it('refuses a record that claims gigabytes', async () => {
    const capture = pcap(101, [ipv4()]);
    capture.writeUInt32LE(2 ** 31, 32);
    await expect(keysIn(capture)).rejects.toThrow(/damaged/);
  });
});
