import { EventEmitter, on } from 'node:events';
import { Client, credentials, status } from '@grpc/grpc-js';
import protobuf from 'protobufjs';

/** A P4Runtime client of bare bytes, which shares no schema with the code under test. */

const asIs = (bytes) => bytes;
const pathOf = (method) => `/p4.v1.P4Runtime/${method}`;

function fieldsOf(bytes) {
  const reader = protobuf.Reader.create(bytes);
  const fields = [];
  while (reader.pos < reader.len) {
    const tag = reader.uint32();
    if (tag < 8 || ![0, 2].includes(tag & 7)) throw new Error('not a message');
    fields.push([tag >> 3, tag & 7 ? reader.bytes() : Number(reader.int64().toString())]);
  }
  return fields;
}

const all = (bytes, wanted) =>
  fieldsOf(bytes ?? Buffer.alloc(0)).flatMap(([id, value]) => (id === wanted ? [value] : []));
const dig = (bytes, ...path) => path.reduce((inner, id) => all(inner, id)[0], bytes);

/** Every field by its number, in a fixed order, since a server may choose the order of a list. */
export function outline(value) {
  if (typeof value === 'number') return String(value);
  try {
    const fields = fieldsOf(value).map(([id, inner]) => `${id}:${outline(inner)}`);
    return `{${fields.sort().join(' ')}}`;
  } catch {
    return `0x${value.toString('hex')}`;
  }
}

/** A batch's codes come in brackets, one for each item. */
function describeStatus({ code, metadata }) {
  const items = all(metadata.get('grpc-status-details-bin')[0], 3);
  if (code !== status.UNKNOWN || items.length === 0) return status[code];
  return `[${items.map((any) => status[dig(any, 2, 1) ?? 0]).join(', ')}]`;
}

function describeMessage(message) {
  const [arbitration, packet, error] = [1, 2, 6].map((id) => dig(message, id));
  if (packet) return `packet ${dig(packet, 1)}`;
  if (error) return `error ${status[dig(error, 1)]}`;
  const highest = dig(arbitration, 3) ? (dig(arbitration, 3, 2) ?? 0) : 'none';
  const role = dig(arbitration, 2, 3) ?? dig(arbitration, 2, 1);
  return `${status[dig(arbitration, 4, 1) ?? 0]} ${highest}${role ? ` as ${role}` : ''}`;
}

export class WireClient {
  streams = new Map();

  constructor(address) {
    this.client = new Client(address, credentials.createInsecure(), {
      'grpc.enable_http_proxy': 0,
      'grpc.initial_reconnect_backoff_ms': 20,
      'grpc.max_reconnect_backoff_ms': 200,
    });
  }

  ready() {
    return new Promise((resolve) => this.client.waitForReady(Infinity, resolve));
  }

  /** On the wire, a unary call is a stream of one response. */
  async call(method, request) {
    const call = this.client.makeServerStreamRequest(pathOf(method), asIs, asIs, request);
    const responses = [];
    call.on('data', (response) => responses.push(response)).on('error', asIs);
    const ending = await new Promise((resolve) => call.on('status', resolve));
    const body = outline(Buffer.concat(ending.code === status.OK ? responses : []));
    return { status: describeStatus(ending), body };
  }

  /** Sends a message, or nothing, or `null` to hang up. Returns what the stream next brings. */
  async exchange(name, message) {
    if (!this.streams.has(name)) this.streams.set(name, this.open());
    const { stream, news } = this.streams.get(name);
    if (message === null) stream.end();
    else if (message) stream.write(message);
    return { status: (await news.next()).value[0], body: '{}' };
  }

  close() {
    for (const { stream } of this.streams.values()) stream.cancel();
    this.client.close();
  }

  open() {
    const stream = this.client.makeBidiStreamRequest(pathOf('StreamChannel'), asIs, asIs);
    const news = new EventEmitter();
    stream
      .on('data', (message) => news.emit('news', describeMessage(message)))
      .on('status', ({ code }) => news.emit('news', `closed ${status[code]}`))
      .on('error', asIs);
    return { stream, news: on(news, 'news') };
  }
}
