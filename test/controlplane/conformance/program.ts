/** A small program, as P4Info text and as BMv2's JSON. It stays put when the cache's program changes. */

export const Id = {
  exact: 0x02000001,
  prefix: 0x02000002,
  masked: 0x02000003,
  keyless: 0x02000004,
  forward: 0x01000001,
  flood: 0x01000002,
  nothing: 0x01000003,
  pair: 0x12000001,
  single: 0x12000002,
  register: 0x16000001,
};

const WIDTHS = { a: 8, b: 16, c: 32 };
const ACTIONS = {
  forward: { target: 'egress_spec', bits: 9 },
  flood: { target: 'mcast_grp', bits: 16 },
  nothing: undefined,
};
const SCOPES = { forward: 'TABLE_AND_DEFAULT', flood: 'TABLE_ONLY', nothing: 'DEFAULT_ONLY' };
/** In the order that they are applied. A packet that matches nothing goes to the CPU port. */
const TABLES = [
  { name: 'keyless', kind: 'exact', keys: [], fallback: ['forward', '0xff'] },
  { name: 'exact', kind: 'exact', keys: ['a'], fallback: ['nothing'], isConstant: true },
  { name: 'prefix', kind: 'lpm', keys: ['c'], fallback: ['nothing'] },
  { name: 'masked', kind: 'ternary', keys: ['a', 'b'], fallback: ['nothing'] },
];
export const TABLE_SIZE = 4;
const COUNTERS = { pair: 2, single: 1 };
const STANDARD_METADATA = {
  ...{ ingress_port: 9, egress_spec: 9, egress_port: 9, instance_type: 32, packet_length: 32 },
  ...{ mcast_grp: 16, egress_rid: 16, checksum_error: 1, parser_error: 32, _padding: 4 },
};

const preamble = (name) => `preamble { id: ${Id[name]} name: "${name}" }`;

export const P4INFO = [
  ...TABLES.map(
    ({ name, kind, keys, isConstant }) => `tables { ${preamble(name)} size: ${TABLE_SIZE}
      ${keys.map((key, at) => `match_fields { id: ${at + 1} name: "${key}" bitwidth: ${WIDTHS[key]} match_type: ${kind.toUpperCase()} }`).join(' ')}
      ${Object.entries(SCOPES)
        .map(([action, scope]) => `action_refs { id: ${Id[action]} scope: ${scope} }`)
        .join(' ')}
      ${isConstant ? `const_default_action_id: ${Id.nothing}` : ''} }`,
  ),
  ...Object.entries(ACTIONS).map(
    ([name, param]) =>
      `actions { ${preamble(name)} ${param ? `params { id: 1 name: "to" bitwidth: ${param.bits} }` : ''} }`,
  ),
  ...Object.entries(COUNTERS).map(
    ([name, size]) => `counters { ${preamble(name)} spec { unit: BOTH } size: ${size} }`,
  ),
  `registers { ${preamble('register')} type_spec { bitstring { bit { bitwidth: 8 } } } size: 1 }`,
].join(' ');

const numbered = (items) => items.map((item, id) => ({ ...item, id }));
const actionNames = Object.keys(ACTIONS);

function tableJson({ name, kind, keys, fallback: [action, ...data], isConstant = false }, at) {
  const next = TABLES[at + 1]?.name ?? null;
  return {
    name,
    key: keys.map((key) => ({ name: key, match_type: kind, target: ['h', key], mask: null })),
    match_type: kind,
    type: 'simple',
    max_size: TABLE_SIZE,
    with_counters: false,
    support_timeout: false,
    direct_meters: null,
    actions: actionNames,
    action_ids: [...actionNames.keys()],
    base_default_next: next,
    next_tables: Object.fromEntries(actionNames.map((each) => [each, next])),
    default_entry: {
      action_id: actionNames.indexOf(action),
      action_data: data,
      action_const: isConstant,
      action_entry_const: isConstant,
    },
  };
}

function actionJson([name, param]) {
  if (!param) return { name, runtime_data: [], primitives: [] };
  const parameters = [
    { type: 'field', value: ['standard_metadata', param.target] },
    { type: 'runtime_data', value: 0 },
  ];
  const primitives = [{ op: 'assign', parameters }];
  return { name, runtime_data: [{ name: 'to', bitwidth: param.bits }], primitives };
}

const start = {
  name: 'start',
  parser_ops: [{ op: 'extract', parameters: [{ type: 'regular', value: 'h' }] }],
  transition_key: [],
  transitions: [{ type: 'default', value: null, mask: null, next_state: null }],
};

export const PROGRAM_JSON = JSON.stringify({
  __meta__: { version: [2, 23] },
  header_types: numbered([
    { name: 'standard_metadata', fields: Object.entries(STANDARD_METADATA) },
    { name: 'h', fields: Object.entries(WIDTHS) },
  ]),
  headers: numbered([
    { name: 'standard_metadata', header_type: 'standard_metadata', metadata: true },
    { name: 'h', header_type: 'h', metadata: false },
  ]),
  field_aliases: ['mcast_grp', 'egress_rid'].map((field) => [
    `intrinsic_metadata.${field}`,
    ['standard_metadata', field],
  ]),
  errors: ['NoError', 'PacketTooShort', 'NoMatch'].map((name, code) => [name, code]),
  parsers: numbered([{ name: 'parser', init_state: 'start', parse_states: numbered([start]) }]),
  deparsers: numbered([{ name: 'deparser', order: ['h'] }]),
  counter_arrays: numbered(
    Object.entries(COUNTERS).map(([name, size]) => ({ name, size, is_direct: false })),
  ),
  register_arrays: numbered([{ name: 'register', size: 1, bitwidth: 8 }]),
  calculations: [],
  checksums: [],
  actions: numbered(Object.entries(ACTIONS).map(actionJson)),
  pipelines: numbered([
    {
      name: 'ingress',
      init_table: TABLES[0].name,
      tables: numbered(TABLES.map(tableJson)),
      conditionals: [],
    },
    { name: 'egress', init_table: null, tables: [], conditionals: [] },
  ]),
});
