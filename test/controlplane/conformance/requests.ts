import { Id, P4INFO, PROGRAM_JSON } from './program.js';

/** The script's vocabulary. Each request is in protobuf's text format, for protoc to encode. */

const bytes = (hex) => `"${hex.replace(/../g, '\\x$&')}"`;
const PRIMARY = 'device_id: 1 election_id { low: 5 }';

export const bid = (stream, id, rest = 'device_id: 1') => ({
  stream,
  text: `arbitration { ${rest} ${id === undefined ? '' : `election_id { low: ${id} }`} }`,
});
export const packetOut = (stream, payload, rest = '') => ({
  stream,
  text: `packet { payload: "${payload}" ${rest} }`,
});
export const listen = (stream) => ({ stream });
export const hangUp = (stream) => ({ stream, text: null });

export const INFO = `p4info { ${P4INFO} }`;
export const BINARY = `p4_device_config: ${JSON.stringify(PROGRAM_JSON)}`;
/** In a P4DeviceConfig: `reassign` is field 1, and the JSON is field 3, behind a two-byte length. */
const length = Buffer.from([0x80 | (PROGRAM_JSON.length % 128), PROGRAM_JSON.length >> 7]);
export const WRAPPED = `p4_device_config: ${bytes(`08011a${length.toString('hex')}`)} ${JSON.stringify(PROGRAM_JSON)}`;
export const config = (cookie, binary = BINARY) =>
  `config { ${INFO} ${binary} cookie { cookie: ${cookie} } }`;

export const push = (action, what = '', sender = PRIMARY) => ({
  method: 'SetForwardingPipelineConfig',
  text: `${sender} action: ${action} ${what}`,
});
export const getPipeline = (type, device = 1) => ({
  method: 'GetForwardingPipelineConfig',
  text: `device_id: ${device} response_type: ${type}`,
});

export const updates = (type, ...entities) =>
  entities.map((entity) => `updates { type: ${type} entity { ${entity} } }`).join(' ');
export const write = (text, sender = PRIMARY) => ({ method: 'Write', text: `${sender} ${text}` });
export const insert = (...entities) => write(updates('INSERT', ...entities));
export const modify = (...entities) => write(updates('MODIFY', ...entities));
export const remove = (...entities) => write(updates('DELETE', ...entities));

export const found = (...entities) => entities.map((entity) => `entities { ${entity} }`).join(' ');
export const read = (...entities) => ({
  method: 'Read',
  text: `device_id: 1 ${found(...entities)}`,
});

export const entry = (table, ...parts) =>
  `table_entry { table_id: ${Id[table] ?? table} ${parts.join(' ')} }`;
export const exact = (hex, field = 1) =>
  `match { field_id: ${field} exact { value: ${bytes(hex)} } }`;
export const lpm = (hex, length) =>
  `match { field_id: 1 lpm { value: ${bytes(hex)} prefix_len: ${length} } }`;
export const ternary = (field, hex, mask) =>
  `match { field_id: ${field} ternary { value: ${bytes(hex)} mask: ${bytes(mask)} } }`;
export const action = (name, ...values) =>
  `action { action { action_id: ${Id[name] ?? name} ${values.map((hex) => `params { param_id: 1 value: ${bytes(hex)} }`).join(' ')} } }`;
export const DEFAULT = 'is_default_action: true';

export const counter = (name, index, data) =>
  `counter_entry { counter_id: ${Id[name] ?? name} ${index === undefined ? '' : `index { index: ${index} }`} ${data === undefined ? '' : `data { ${data} }`} }`;

/** A port in hexadecimal takes the newer field, and a number the older. */
export const replica = (port, instance = 0) =>
  `replicas { ${typeof port === 'string' ? `port: ${bytes(port)}` : `egress_port: ${port}`} instance: ${instance} }`;
const replication =
  (kind, idField) =>
  (id, ...parts) =>
    `packet_replication_engine_entry { ${kind} { ${idField}: ${id} ${parts.join(' ')} } }`;
export const group = replication('multicast_group_entry', 'multicast_group_id');
export const session = replication('clone_session_entry', 'session_id');
