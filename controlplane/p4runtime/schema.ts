/**
 * The part of P4Runtime 1.x that this project speaks, under the standard field numbers. P4Info
 * travels as bytes, so that fields which are not declared here reach the switch too. A field is
 * `Empty` where only its presence matters.
 */
export const SCHEMA = `
syntax = "proto3";

message Empty {}
message Any { string type_url = 1; bytes value = 2; }
message Status { int32 code = 1; string message = 2; repeated Any details = 3; }
message Error { int32 canonical_code = 1; string message = 2; }
message Uint128 { uint64 high = 1; uint64 low = 2; }

message FieldMatch {
  message Exact { bytes value = 1; }
  message Ternary { bytes value = 1; bytes mask = 2; }
  message LPM { bytes value = 1; int32 prefix_len = 2; }
  message Range { bytes low = 1; bytes high = 2; }
  uint32 field_id = 1; Exact exact = 2; Ternary ternary = 3; LPM lpm = 4; Range range = 6;
  Exact optional = 7;
}
message Action {
  message Param { uint32 param_id = 2; bytes value = 3; }
  uint32 action_id = 1; repeated Param params = 4;
}
message TableAction { Action action = 1; }
message TableEntry {
  uint32 table_id = 1; repeated FieldMatch match = 2; TableAction action = 3; int32 priority = 4;
  uint64 controller_metadata = 5; Empty meter_config = 6; Empty counter_data = 7;
  bool is_default_action = 8; int64 idle_timeout_ns = 9; Empty time_since_last_hit = 10;
  bytes metadata = 11; Empty meter_counter_data = 12; bool is_const = 13;
}
message Index { int64 index = 1; }
message CounterData { int64 byte_count = 1; int64 packet_count = 2; }
message CounterEntry { uint32 counter_id = 1; Index index = 2; CounterData data = 3; }
message Replica { oneof port_kind { uint32 egress_port = 1; bytes port = 3; } uint32 instance = 2; }
message MulticastGroupEntry {
  uint32 multicast_group_id = 1; repeated Replica replicas = 2; bytes metadata = 3;
}
message CloneSessionEntry {
  uint32 session_id = 1; repeated Replica replicas = 2; uint32 class_of_service = 3;
  int32 packet_length_bytes = 4;
}
message PacketReplicationEngineEntry {
  MulticastGroupEntry multicast_group_entry = 1; CloneSessionEntry clone_session_entry = 2;
}
message OfExtern { uint32 extern_id = 1; }
message OfTable { TableEntry table_entry = 1; }
message Entity {
  Empty extern_entry = 1; TableEntry table_entry = 2; OfExtern action_profile_member = 3;
  OfExtern action_profile_group = 4; OfExtern meter_entry = 5; OfTable direct_meter_entry = 6;
  CounterEntry counter_entry = 7; OfTable direct_counter_entry = 8;
  PacketReplicationEngineEntry packet_replication_engine_entry = 9; Empty value_set_entry = 10;
  Empty register_entry = 11; OfExtern digest_entry = 12;
}
message Update {
  enum Type { UNSPECIFIED = 0; INSERT = 1; MODIFY = 2; DELETE = 3; }
  Type type = 1; Entity entity = 2;
}
message WriteRequest {
  enum Atomicity { CONTINUE_ON_ERROR = 0; ROLLBACK_ON_ERROR = 1; DATAPLANE_ATOMIC = 2; }
  uint64 device_id = 1; uint64 role_id = 2; Uint128 election_id = 3; repeated Update updates = 4;
  Atomicity atomicity = 5; string role = 6;
}
message ReadRequest { uint64 device_id = 1; repeated Entity entities = 2; }
message ReadResponse { repeated Entity entities = 1; }

message ForwardingPipelineConfig {
  message Cookie { uint64 cookie = 1; }
  bytes p4info = 1; bytes p4_device_config = 2; Cookie cookie = 3;
}
message P4DeviceConfig { bytes device_data = 3; }
message SetForwardingPipelineConfigRequest {
  enum Action {
    UNSPECIFIED = 0; VERIFY = 1; VERIFY_AND_SAVE = 2; VERIFY_AND_COMMIT = 3; COMMIT = 4;
    RECONCILE_AND_COMMIT = 5;
  }
  uint64 device_id = 1; uint64 role_id = 2; Uint128 election_id = 3; Action action = 4;
  ForwardingPipelineConfig config = 5; string role = 6;
}
message GetForwardingPipelineConfigRequest {
  enum ResponseType { ALL = 0; COOKIE_ONLY = 1; P4INFO_AND_COOKIE = 2; DEVICE_CONFIG_AND_COOKIE = 3; }
  uint64 device_id = 1; ResponseType response_type = 2;
}
message GetForwardingPipelineConfigResponse { ForwardingPipelineConfig config = 1; }
message CapabilitiesResponse { string p4runtime_api_version = 1; }

message Role { uint64 id = 1; Empty config = 2; string name = 3; }
message MasterArbitrationUpdate {
  uint64 device_id = 1; Role role = 2; Uint128 election_id = 3; Status status = 4;
}
message PacketMetadata { uint32 metadata_id = 1; bytes value = 2; }
message Packet { bytes payload = 1; repeated PacketMetadata metadata = 2; }
message StreamError {
  int32 canonical_code = 1; string message = 2; Empty packet_out = 5; Empty digest_list_ack = 6;
  Empty other = 7;
}
message StreamMessage {
  MasterArbitrationUpdate arbitration = 1; Packet packet = 2; Empty digest = 3; StreamError error = 6;
}

message Preamble { uint32 id = 1; string name = 2; string alias = 3; repeated string annotations = 4; }
message P4Info {
  enum MatchType { UNSPECIFIED = 0; EXACT = 2; LPM = 3; TERNARY = 4; RANGE = 5; OPTIONAL = 6; }
  message Field { uint32 id = 1; string name = 2; int32 bitwidth = 4; }
  message MatchField { uint32 id = 1; string name = 2; int32 bitwidth = 4; MatchType match_type = 5; }
  enum Scope { TABLE_AND_DEFAULT = 0; TABLE_ONLY = 1; DEFAULT_ONLY = 2; }
  message ActionRef { uint32 id = 1; Scope scope = 3; }
  message Table {
    Preamble preamble = 1; repeated MatchField match_fields = 2; repeated ActionRef action_refs = 3;
    int64 size = 8; bool is_const_table = 10;
  }
  message Action { Preamble preamble = 1; repeated Field params = 2; }
  message Counter { Preamble preamble = 1; int64 size = 3; }
  message ControllerPacketMetadata { Preamble preamble = 1; repeated Field metadata = 2; }
  repeated Table tables = 2; repeated Action actions = 3; repeated Counter counters = 5;
  repeated ControllerPacketMetadata controller_packet_metadata = 9;
}
`;
