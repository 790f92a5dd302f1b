import { isUtf8 } from 'node:buffer';
import { SocketAddress } from 'node:net';

/** Keys of different kinds are different keys. All but `Integer` are held as bytes. */
export const KeyKind = {
  /** An unsigned 64-bit number. */
  Integer: 0,
  Text: 1,
  /** A 4-byte volume, then an 8-byte block number, big-endian. */
  Block: 2,
  Address: 3,
  /** Source, then destination. */
  AddressPair: 4,
  /** Source, destination, their two ports, and the protocol. */
  FiveTuple: 5,
  /** The text that names a disk or a file, then an 8-byte block number, big-endian. */
  NamedBlock: 6,
} as const;
export type KeyKind = (typeof KeyKind)[keyof typeof KeyKind];

function addressText(bytes: Buffer): string {
  if (bytes.length === 4) return bytes.join('.');
  const address = bytes.toString('hex').replace(/(.{4})(?!$)/g, '$1:');
  return new SocketAddress({ address, family: 'ipv6' }).address;
}

function fiveTupleText(bytes: Buffer): string {
  const width = (bytes.length - 5) / 2;
  const endpoint = (side: number): string => {
    const address = addressText(bytes.subarray(side * width, (side + 1) * width));
    const port = bytes.readUInt16BE(2 * width + 2 * side);
    return width === 4 ? `${address}:${port}` : `[${address}]:${port}`;
  };
  return `${endpoint(0)}>${endpoint(1)}/${bytes[bytes.length - 1]}`;
}

/** A key as a person would write it. Integers come as 8 big-endian bytes. */
export function keyText(kind: KeyKind, bytes: Buffer): string {
  const half = bytes.length / 2;
  switch (kind) {
    case KeyKind.Integer:
      return bytes.readBigUInt64BE().toString();
    case KeyKind.Text:
      return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
    case KeyKind.Block:
      return `${bytes.readUInt32BE()}:${bytes.readBigUInt64BE(4)}`;
    case KeyKind.NamedBlock:
      return `${keyText(KeyKind.Text, bytes.subarray(0, -8))}:${bytes.readBigUInt64BE(bytes.length - 8)}`;
    case KeyKind.Address:
      return addressText(bytes);
    case KeyKind.AddressPair:
      return `${addressText(bytes.subarray(0, half))}>${addressText(bytes.subarray(half))}`;
    case KeyKind.FiveTuple:
      return fiveTupleText(bytes);
  }
}
