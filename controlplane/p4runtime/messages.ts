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
  isConst?: boolean;
  metadata?: Buffer;
  controllerMetadata?: string;
  idleTimeoutNs?: string;
  timeSinceLastHit?: Maybe<object>;
  counterData?: Maybe<object>;
  meterConfig?: Maybe<object>;
  meterCounterData?: Maybe<object>;
}

export interface Replica {
  egressPort?: number;
  port?: Buffer;
  instance: number;
}

export interface RawCounterEntry {
  counterId: number;
  index?: Maybe<{ index: string }>;
  data?: Maybe<{ byteCount: string; packetCount: string }>;
}

export interface RawReplicationEntry {
  multicastGroupEntry?: Maybe<{ multicastGroupId: number; replicas: Replica[]; metadata?: Buffer }>;
  cloneSessionEntry?: Maybe<{
    sessionId: number;
    replicas: Replica[];
    classOfService?: number;
    packetLengthBytes?: number;
  }>;
}

type OfExtern = Maybe<{ externId: number }>;
type OfTable = Maybe<{ tableEntry: Maybe<RawTableEntry> }>;

export interface RawEntity {
  tableEntry?: Maybe<RawTableEntry>;
  counterEntry?: Maybe<RawCounterEntry>;
  packetReplicationEngineEntry?: Maybe<RawReplicationEntry>;
  actionProfileMember?: OfExtern;
  actionProfileGroup?: OfExtern;
  meterEntry?: OfExtern;
  digestEntry?: OfExtern;
  directMeterEntry?: OfTable;
  directCounterEntry?: OfTable;
  externEntry?: Maybe<object>;
  valueSetEntry?: Maybe<object>;
  registerEntry?: Maybe<object>;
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

/** Who is asking for a change. Clients older than P4Runtime 1.4 number their roles. */
export interface Sender {
  deviceId: string;
  role?: string;
  roleId?: string;
  electionId: Maybe<Uint128>;
}

export interface Arbitration {
  deviceId: string;
  role?: Maybe<{ name: string; id: string; config?: Maybe<object> }>;
  electionId?: Maybe<Uint128>;
  status?: Maybe<RpcStatus>;
}

export interface FieldInfo {
  id: number;
  name: string;
  bitwidth: number;
}

export interface Named {
  preamble: { id: number; name: string; alias: string; annotations: string[] };
}

export interface TableInfo extends Named {
  matchFields: (FieldInfo & { matchType: string })[];
  actionRefs: { id: number; scope: string }[];
  size: string;
  isConstTable: boolean;
}

export interface Messages {
  Empty: object;
  Status: RpcStatus;
  Error: ItemError;
  WriteRequest: Sender & {
    atomicity?: string;
    updates: { type: UpdateType | 'UNSPECIFIED'; entity: Maybe<RawEntity> }[];
  };
  ReadRequest: { deviceId: string; entities: RawEntity[] };
  ReadResponse: { entities: RawEntity[] };
  SetForwardingPipelineConfigRequest: Sender & { action: string; config: Maybe<PipelineConfig> };
  /** What clients from before P4Runtime 1.0 wrap a device config in. */
  P4DeviceConfig: { deviceData: Buffer };
  GetForwardingPipelineConfigRequest: { deviceId: string; responseType: string };
  GetForwardingPipelineConfigResponse: { config: Maybe<PipelineConfig> };
  CapabilitiesResponse: { p4runtimeApiVersion: string };
  /** Requests and responses agree on the fields that we use. */
  StreamMessage: {
    arbitration?: Maybe<Arbitration>;
    packet?: Maybe<RawPacket>;
    digest?: Maybe<object>;
    error?: Maybe<ItemError & Partial<Record<'packetOut' | 'digestListAck' | 'other', object>>>;
  };
  P4Info: {
    tables: TableInfo[];
    actions: (Named & { params: FieldInfo[] })[];
    counters: (Named & { size: string })[];
    controllerPacketMetadata: (Named & { metadata: FieldInfo[] })[];
  };
}
