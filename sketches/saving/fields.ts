import { endianness } from 'node:os';
import { grown } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';

type Numbers = Uint8Array | Uint16Array | Int32Array | Uint32Array | Float64Array;

interface NumbersClass<T> {
  new (length: number): T;
  BYTES_PER_ELEMENT: number;
}

const IS_BIG_ENDIAN = endianness() === 'BE';

function bytesUnder({ buffer, byteOffset, byteLength }: Numbers): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

/** Between the machine's order and little-endian, either way. */
function reorder(bytes: Uint8Array, width: number): void {
  if (!IS_BIG_ENDIAN) return;
  for (let at = 0; at < bytes.length; at += width) bytes.subarray(at, at + width).reverse();
}

/** Little-endian. A number is a double, and an array is its length and then its elements. */
export class FieldWriter {
  private bytes = new Uint8Array(256);
  private view = new DataView(this.bytes.buffer);
  private length = 0;

  get written(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  byte(value: number): void {
    const at = this.claim(1);
    this.bytes[at] = value;
  }

  numbers(...values: number[]): void {
    for (const value of values) {
      const at = this.claim(8);
      this.view.setFloat64(at, value, true);
    }
  }

  array(values: Numbers): void {
    this.numbers(values.length);
    const at = this.claim(values.byteLength);
    this.bytes.set(bytesUnder(values), at);
    reorder(this.bytes.subarray(at, this.length), values.BYTES_PER_ELEMENT);
  }

  text(value: string): void {
    this.array(Buffer.from(value));
  }

  private claim(count: number): number {
    if ((this.length += count) > this.bytes.length) {
      this.bytes = grown(this.bytes, this.length);
      this.view = new DataView(this.bytes.buffer);
    }
    return this.length - count;
  }
}

export class FieldReader {
  private at = 0;

  constructor(private readonly bytes: Buffer) {}

  get left(): number {
    return this.bytes.length - this.at;
  }

  /** For what every `toBytes` makes true. */
  expect(holds: boolean): void {
    if (!holds)
      throw new InputError('the saved fields do not fit together; save them again with p4squid');
  }

  byte(): number {
    return this.bytes[this.claim(1)];
  }

  flag(): boolean {
    return this.whole(1) === 1;
  }

  number(): number {
    return this.bytes.readDoubleLE(this.claim(8));
  }

  whole(max = Number.MAX_SAFE_INTEGER): number {
    const value = this.number();
    this.expect(Number.isInteger(value) && value >= 0 && value <= max);
    return value;
  }

  /** A copy, so the saved bytes may be reused. */
  array<T extends Numbers>(Class: NumbersClass<T>): T {
    const values = new Class(this.whole(this.left / Class.BYTES_PER_ELEMENT));
    return this.fill(values);
  }

  arrayInto(values: Numbers): void {
    this.expect(this.number() === values.length);
    this.fill(values);
  }

  text(): string {
    return bytesUnder(this.array(Uint8Array)).toString();
  }

  private fill<T extends Numbers>(values: T): T {
    const bytes = bytesUnder(values);
    bytes.set(this.bytes.subarray(this.claim(bytes.length), this.at));
    reorder(bytes, values.BYTES_PER_ELEMENT);
    return values;
  }

  private claim(count: number): number {
    this.expect(count <= this.left);
    return (this.at += count) - count;
  }
}
