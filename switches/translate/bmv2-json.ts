import { z } from 'zod';
import { InputError, quote } from '../../common/errors.js';
import { validate } from '../../common/validate.js';

/** The part of BMv2's JSON format that our programs use. */

export function unsupported(what: string, name: string): InputError {
  return new InputError(
    `the embedded and XDP switches do not support the ${what} ${quote(name)}; use BMv2`,
  );
}

const name = z.string();
const next = name.nullable();
const hex = z.string().regex(/^0x[\da-f]+$/i);
const width = z.int().min(0).max(4096);
const cells = z
  .int()
  .min(1)
  .max(2 ** 24);
const fieldName = z.tuple([name, name]);

/** The value's shape depends on the type, so whoever uses one checks it. */
export const OPERAND = z.object({ type: name, value: z.unknown().optional() });
export type Operand = z.infer<typeof OPERAND>;

const primitive = z.object({ op: name, parameters: z.array(OPERAND) });
export type Primitive = z.infer<typeof primitive>;

const table = z.object({
  name,
  type: name,
  max_size: cells,
  key: z.array(z.object({ name, match_type: name, target: fieldName, mask: z.null() })),
  action_ids: z.array(z.int()),
  base_default_next: next,
  next_tables: z.record(name, next),
  default_entry: z.object({
    action_id: z.int(),
    action_const: z.boolean(),
    action_data: z.array(hex),
  }),
  entries: z.array(z.unknown()).optional(),
  with_counters: z.boolean(),
});
export type TableJson = z.infer<typeof table>;

const PROGRAM = z.looseObject({
  header_types: z.array(z.object({ name, fields: z.array(z.tuple([name, width], z.unknown())) })),
  headers: z.array(z.object({ name, header_type: name, metadata: z.boolean() })),
  errors: z.array(z.tuple([name, z.int()])),
  parsers: z.tuple([
    z.object({
      init_state: name,
      parse_states: z.array(
        z.object({
          name,
          parser_ops: z.array(primitive),
          transition_key: z.array(OPERAND),
          transitions: z.array(
            z.object({ type: name, value: hex.nullable(), mask: hex.nullable(), next_state: next }),
          ),
        }),
      ),
    }),
  ]),
  deparsers: z.tuple([
    z.object({ order: z.array(name), primitives: z.array(primitive).default([]) }),
  ]),
  counter_arrays: z.array(z.object({ name, size: cells })),
  register_arrays: z.array(z.object({ name, size: cells, bitwidth: width })),
  calculations: z.array(z.object({ name, algo: name, input: z.array(OPERAND) })),
  checksums: z.array(
    z.object({
      target: fieldName,
      calculation: name,
      verify: z.boolean(),
      update: z.boolean(),
      if_cond: OPERAND,
    }),
  ),
  actions: z.array(
    z.object({
      name,
      id: z.int(),
      runtime_data: z.array(z.object({ name, bitwidth: width })),
      primitives: z.array(primitive),
    }),
  ),
  pipelines: z.array(
    z.object({
      name,
      init_table: next,
      tables: z.array(table),
      conditionals: z.array(
        z.object({ name, expression: OPERAND, true_next: next, false_next: next }),
      ),
    }),
  ),
});
export type ProgramJson = z.infer<typeof PROGRAM>;

const MUST_BE_EMPTY = [
  'header_stacks',
  'header_unions',
  'parse_vsets',
  'meter_arrays',
  'learn_lists',
  'extern_instances',
];

export function parseProgram(value: unknown): ProgramJson {
  const program = validate(PROGRAM, value, 'the embedded switch cannot run this program');
  for (const feature of MUST_BE_EMPTY) {
    if ((program[feature] as unknown[] | undefined)?.length) throw unsupported('feature', feature);
  }
  for (const { name: pipeline, init_table } of program.pipelines) {
    if (pipeline !== 'ingress' && init_table !== null) throw unsupported('pipeline', pipeline);
  }
  for (const { op } of program.deparsers[0].primitives) throw unsupported('deparser primitive', op);
  return program;
}

/** A thing's place in its list. Generated code refers to things by place, never by name. */
export function placeOf(items: readonly { name: string }[], wanted: unknown, what: string): number {
  const place = items.findIndex((item) => item.name === wanted);
  if (place >= 0) return place;
  throw new InputError(`the program refers to a missing ${what}, ${JSON.stringify(wanted)}`);
}

export function hexValue(value: unknown): bigint {
  return BigInt(validate(hex, value, 'a constant in the program'));
}
