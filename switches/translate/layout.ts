import { range } from '../../common/arrays.js';
import { InputError } from '../../common/errors.js';
import { placeOf, type ProgramJson, unsupported } from './bmv2-json.js';

/** A packet's fields live in numbered 32-bit words. */
export interface Field {
  name: string;
  bits: number;
  /** Where its words are, the most significant first. */
  words: number[];
}

interface Header {
  name: string;
  isMetadata: boolean;
  valid: Field;
  fields: Field[];
}

/** The rest of standard_metadata describes queues and time, which this switch does not model. */
const KEPT_METADATA = [
  'ingress_port',
  'egress_spec',
  'mcast_grp',
  'checksum_error',
  'parser_error',
];

export function isKept(header: string, { name }: Field): boolean {
  return header !== 'standard_metadata' || KEPT_METADATA.includes(name);
}

export function wordCount(bits: number): number {
  return Math.max(1, Math.ceil(bits / 32));
}

export function toWords(value: bigint, bits: number): number[] {
  const count = wordCount(bits);
  return range(count).map((word) =>
    Number(BigInt.asUintN(32, value >> BigInt(32 * (count - 1 - word)))),
  );
}

export class Layout {
  wordsUsed = 0;
  readonly headers: Header[];

  constructor({ headers, header_types: types }: ProgramJson) {
    this.headers = headers.map(({ name, header_type, metadata }) => ({
      name,
      isMetadata: metadata,
      valid: this.allocate('$valid$', 1),
      fields: types[placeOf(types, header_type, 'header type')].fields.map(
        ([field, bits, signed]) => {
          if (signed) throw unsupported('signed field', `${name}.${field}`);
          return this.allocate(field, bits);
        },
      ),
    }));
  }

  /** Of the header that a field is in. */
  validBit(reference: unknown): Field | undefined {
    const { isMetadata, valid } = this.header((reference as unknown[])[0]);
    return isMetadata ? undefined : valid;
  }

  header(name: unknown): Header {
    return this.headers[placeOf(this.headers, name, 'header')];
  }

  field(reference: unknown): Field {
    if (!Array.isArray(reference))
      throw new InputError('the program has a malformed field reference');
    const { name: owner, valid, fields } = this.header(reference[0]);
    if (reference[1] === valid.name) return valid;
    const field = fields[placeOf(fields, reference[1], 'field')];
    if (!isKept(owner, field)) {
      throw unsupported('standard_metadata field', field.name);
    }
    return field;
  }

  standardWord(name: string): number {
    return this.field(['standard_metadata', name]).words[0];
  }

  private allocate(name: string, bits: number): Field {
    return { name, bits, words: range(wordCount(bits)).map(() => this.wordsUsed++) };
  }
}
