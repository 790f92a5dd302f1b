import type { MethodDefinition } from '@grpc/grpc-js';
import protobuf from 'protobufjs';
import type { Messages, Uint128 } from './messages.js';
import { SCHEMA } from './schema.js';

interface Codec<T> {
  encode: (message: T) => Buffer;
  decode: (bytes: Buffer) => T;
}

const AS_PLAIN_OBJECT = { longs: String, enums: String, defaults: true };

export function codecsFor<M>(
  schema: string,
): <Name extends keyof M & string>(name: Name) => Codec<M[Name]> {
  const { root } = protobuf.parse(schema);
  return (name) => {
    const type = root.lookupType(`.${name}`);
    return {
      encode: (message) => type.encode(type.fromObject(message as object)).finish() as Buffer,
      decode: (bytes) => type.toObject(type.decode(bytes), AS_PLAIN_OBJECT) as M[typeof name],
    };
  };
}

export const codec = codecsFor<Messages>(SCHEMA);

function method<In extends keyof Messages, Out extends keyof Messages>(
  name: string,
  request: In,
  response: Out,
  streams: 'none' | 'response' | 'both' = 'none',
): MethodDefinition<Messages[In], Messages[Out]> {
  return {
    path: `/p4.v1.P4Runtime/${name}`,
    requestStream: streams === 'both',
    responseStream: streams !== 'none',
    requestSerialize: codec(request).encode,
    requestDeserialize: codec(request).decode,
    responseSerialize: codec(response).encode,
    responseDeserialize: codec(response).decode,
  };
}

export const P4RUNTIME = {
  write: method('Write', 'WriteRequest', 'Empty'),
  read: method('Read', 'ReadRequest', 'ReadResponse', 'response'),
  setPipeline: method('SetForwardingPipelineConfig', 'SetForwardingPipelineConfigRequest', 'Empty'),
  getPipeline: method(
    'GetForwardingPipelineConfig',
    'GetForwardingPipelineConfigRequest',
    'GetForwardingPipelineConfigResponse',
  ),
  stream: method('StreamChannel', 'StreamMessage', 'StreamMessage', 'both'),
  capabilities: method('Capabilities', 'Empty', 'CapabilitiesResponse'),
};

/** A Tofino pipeline runs to tens of megabytes. */
export const MESSAGE_LIMITS = {
  'grpc.max_receive_message_length': 2 ** 28,
  'grpc.max_send_message_length': 2 ** 28,
};

export function toUint128(value: bigint): Uint128 {
  return { high: String(value >> 64n), low: String(BigInt.asUintN(64, value)) };
}

export function fromUint128(value: Uint128 | null | undefined): bigint {
  return value ? (BigInt(value.high) << 64n) | BigInt(value.low) : 0n;
}
