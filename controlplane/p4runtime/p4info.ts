import { InputError, messageOf, quote } from '../../common/errors.js';
import type { FieldInfo, Messages, Named, TableInfo } from './messages.js';
import { codec } from './service.js';

type Declared = Messages['P4Info'];
export type Value = number | bigint;

function findNamed<T extends Named>(items: readonly T[], key: string | number, what: string): T {
  const found = items.find(({ preamble }) =>
    [preamble.id, preamble.name, preamble.alias].includes(key),
  );
  if (found) return found;
  throw new InputError(`the P4 program has no ${what} ${quote(String(key))}`);
}

export function findField<T extends FieldInfo>(
  fields: readonly T[],
  key: string | number,
  owner: string,
): T {
  const found = fields.find(({ id, name }) => key === id || key === name);
  if (found) return found;
  const known = fields.map(({ name }) => name).join(', ') || 'none';
  throw new InputError(`${owner} has no field ${quote(String(key))}; it has ${known}`);
}

function checkWidth(value: bigint, { name, bitwidth }: FieldInfo): bigint {
  if (value >> BigInt(bitwidth) === 0n) return value;
  throw new InputError(`${value} does not fit the ${bitwidth} bits of ${name}`);
}

export function decodeValue(bytes: Buffer, field: FieldInfo): bigint {
  return checkWidth(BigInt(`0x0${bytes.toString('hex')}`), field);
}

/** A program's tables, actions and counters, by name, alias or id. */
export class P4Info {
  private readonly declared: Declared;

  /** @param bytes P4Info in protobuf's binary form, as `--p4runtime-files x.bin` writes it. */
  constructor(
    bytes: Buffer,
    private readonly padValues = false,
  ) {
    try {
      this.declared = codec('P4Info').decode(bytes);
    } catch (error) {
      throw new InputError(`the P4Info is not in protobuf's binary form (${messageOf(error)})`);
    }
  }

  get tables(): readonly TableInfo[] {
    return this.declared.tables;
  }

  get counters(): Readonly<Declared['counters']> {
    return this.declared.counters;
  }

  /** In the shortest form, as the specification asks, unless values are padded. */
  encodeValue(value: Value, field: FieldInfo): Buffer {
    const isExact =
      typeof value === 'number'
        ? Number.isSafeInteger(value)
        : /^(-?\d+|0x[\da-f]+)$/i.test(String(value));
    if (!isExact || typeof value === 'object') {
      throw new InputError(
        `${field.name} must be an exact whole number, not ${String(value)}; use a bigint`,
      );
    }
    const digits = checkWidth(BigInt(value), field).toString(16);
    const bytes = Math.ceil(this.padValues ? field.bitwidth / 8 : digits.length / 2);
    return Buffer.from(digits.padStart(2 * bytes, '0'), 'hex');
  }

  table(key: string | number): TableInfo {
    return findNamed(this.declared.tables, key, 'table');
  }

  /** Among those that the table may use. */
  action(table: TableInfo, key: string | number): Declared['actions'][0] {
    const usable = this.declared.actions.filter(({ preamble }) =>
      table.actionRefs.some(({ id }) => id === preamble.id),
    );
    return findNamed(usable, key, `action, in table ${table.preamble.name},`);
  }

  counter(key: string | number): Declared['counters'][0] {
    return findNamed(this.declared.counters, key, 'counter');
  }

  packetFields(header: 'packet_in' | 'packet_out'): FieldInfo[] {
    const headers = this.declared.controllerPacketMetadata;
    return headers.find(({ preamble }) => preamble.name === header)?.metadata ?? [];
  }
}
