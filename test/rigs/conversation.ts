const HEADERS = `4500 0000 00000000 4006 0000 0a000000 0a000000 ${'00'.repeat(20)}`.replaceAll(
  ' ',
  '',
);
const [SYN, PUSH, ACK] = [0x02, 0x08, 0x10];

/** Writes one TCP connection as raw IPv4 packets. Side 0 is the client, whose numbers soon wrap. */
export class Conversation {
  private readonly next = [2 ** 32 - 40, 5000];
  private readonly ends: [host: number, port: number][];

  constructor(clientPort = 40_000, server = 2, serverPort = 7777) {
    this.ends = [
      [1, clientPort],
      [server, serverPort],
    ];
  }

  packet(side: number, text: string, flags = PUSH | ACK): Buffer {
    const { ends, next } = this;
    const [head, payload] = [Buffer.from(HEADERS, 'hex'), Buffer.from(text, 'latin1')];
    const [from, to] = [ends[side], ends[1 - side]];
    head.writeUInt16BE(head.length + payload.length, 2);
    [head[15], head[19], head[32], head[33], head[34]] = [from[0], to[0], 0x50, flags, 0xff];
    head.writeUInt16BE(from[1], 20);
    head.writeUInt16BE(to[1], 22);
    head.writeUInt32BE(next[side], 24);
    head.writeUInt32BE(next[1 - side], 28);
    next[side] = (next[side] + payload.length + (flags & SYN ? 1 : 0)) >>> 0;
    return Buffer.concat([head, payload]);
  }

  opening(): Buffer[] {
    return [this.packet(0, '', SYN), this.packet(1, '', SYN | ACK)];
  }

  /** The client and the server speak in turn, in packets of at most `most()` bytes. */
  turns(texts: readonly string[], most = (): number => 1400): Buffer[] {
    return texts.flatMap((text, turn) => {
      const packets = [];
      for (let at = 0; at < text.length;)
        packets.push(this.packet(turn % 2, text.slice(at, (at += most()))));
      return packets;
    });
  }
}
