/**
 * The schema's messages as plain objects. 64-bit numbers are decimal strings, enums are names, and
 * a message that is absent is null once decoded.
 */

type Maybe<T> = T | null | undefined;

export interface Uint128 {
  high: string;
  low: string;
}

export interface RpcStatus {
  code: number;
  message: string;
  details?: { typeUrl: string; value: Buffer }[];
}

export interface ItemError {
  canonicalCode: number;
  message: string;
}

export interface FieldMatch {
  fieldId: number;
  exact?: Maybe<{ value: Buffer }>;
  optional?: Maybe<{ value: Buffer }>;
  ternary?: Maybe<{ value: Buffer; mask: Buffer }>;
  lpm?: Maybe<{ value: Buffer; prefixLen: number }>;
  range?: Maybe<{ low: Buffer; high: Buffer }>;
}

export interface RawTableEntry {
  tableId: number;
  match: FieldMatch[];
  action?: Maybe<{
    action?: Maybe<{ actionId: number; params: { paramId: number; value: Buffer }[] }>;
  }>;
  priority?: number;
  isDefaultAction?: boolean;
}

export interface Replica {
  egressPort?: number;
  port?: Buffer;
  instance: number;
}

export interface RawEntity {
  tableEntry?: Maybe<RawTableEntry>;
  counterEntry?: Maybe<{
    counterId: number;
    index?: Maybe<{ index: string }>;
    data?: Maybe<{ byteCount: string; packetCount: string }>;
  }>;
  packetReplicationEngineEntry?: Maybe<{
    multicastGroupEntry?: Maybe<{ multicastGroupId: number; replicas: Replica[] }>;
    cloneSessionEntry?: Maybe<{
      sessionId: number;
      replicas: Replica[];
      packetLengthBytes?: number;
    }>;
  }>;
}

export type UpdateType = 'INSERT' | 'MODIFY' | 'DELETE';

export interface RawPacket {
  payload: Buffer;
  metadata: { metadataId: number; value: Buffer }[];
}

export interface PipelineConfig {
  p4info?: Buffer;
  p4DeviceConfig?: Buffer;
  cookie?: Maybe<{ cookie: string }>;
}

export interface Arbitration {
  deviceId: string;
  electionId?: Maybe<Uint128>;
  status?: Maybe<RpcStatus>;
}

export interface FieldInfo {
  id: number;
  name: string;
  bitwidth: number;
}

export interface Named {
  preamble: { id: number; name: string; alias: string };
}

export interface TableInfo extends Named {
  matchFields: (FieldInfo & { matchType: string })[];
  actionRefs: { id: number }[];
  size: string;
}

export interface Messages {
  Empty: object;
  Status: RpcStatus;
  Error: ItemError;
  WriteRequest: {
    deviceId: string;
    electionId: Maybe<Uint128>;
    updates: { type: UpdateType | 'UNSPECIFIED'; entity: Maybe<RawEntity> }[];
  };
  ReadRequest: { deviceId: string; entities: RawEntity[] };
  ReadResponse: { entities: RawEntity[] };
  SetForwardingPipelineConfigRequest: {
    deviceId: string;
    electionId: Maybe<Uint128>;
    action: string;
    config: Maybe<PipelineConfig>;
  };
  GetForwardingPipelineConfigRequest: { deviceId: string; responseType: string };
  GetForwardingPipelineConfigResponse: { config: Maybe<PipelineConfig> };
  CapabilitiesResponse: { p4runtimeApiVersion: string };
  /** Requests and responses agree on the fields that we use. */
  StreamMessage: {
    arbitration?: Maybe<Arbitration>;
    packet?: Maybe<RawPacket>;
    error?: Maybe<ItemError>;
  };
  P4Info: {
    tables: TableInfo[];
    actions: (Named & { params: FieldInfo[] })[];
    counters: (Named & { size: string })[];
    controllerPacketMetadata: (Named & { metadata: FieldInfo[] })[];
  };
}
