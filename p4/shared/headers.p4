typedef bit<9> port_t;

header ethernet_h {
    bit<48> destination;
    bit<48> source;
    bit<16> ether_type;
}

header vlan_h {
    bit<16> control_information;
    bit<16> ether_type;
}

header ipv4_h {
    bit<8> version_and_length;
    bit<8> traffic_class;
    bit<16> total_length;
    bit<16> identification;
    bit<16> fragment;
    bit<8> ttl;
    bit<8> protocol;
    bit<16> checksum;
    bit<32> source;
    bit<32> destination;
}

header udp_h {
    bit<16> source;
    bit<16> destination;
    bit<16> length;
    bit<16> checksum;
}

// See docs/protocol.md.
header squid_h {
    bit<16> magic;
    bit<8> version;
    bit<8> op;
    bit<8> status;
    bit<8> flags;
    bit<16> value_length;
    bit<32> id;
    bit<8> key_length;
    bit<8> ticket;
    bit<16> reserved;
    bit<32> stamp;
    bit<32> generation;
    bit<128> key;
}

// The end of a probe's answer.
#define SCORE_FIELD(way) bit<32> score##way;
header sample_h {
    bit<32> now;
    bit<32> generation;
    bit<32> returns;
    EACH_WAY(SCORE_FIELD)
#ifdef RULE_GHOST
    bit<32> misses;
    bit<32> recalls;
#endif
}

// What each target's headers_t has before the value.
#define DATAGRAM_HEADERS ethernet_h ethernet; vlan_h vlan; ipv4_h ipv4; udp_h udp; squid_h squid;

// Makes a request into its own reply.
#define SWAP(type, left, right) { type held = left; left = right; right = held; }
#define TURN_BACK(hdr, reply_flags) \
    SWAP(bit<48>, hdr.ethernet.source, hdr.ethernet.destination) \
    SWAP(bit<32>, hdr.ipv4.source, hdr.ipv4.destination) \
    SWAP(bit<16>, hdr.udp.source, hdr.udp.destination) \
    hdr.ipv4.ttl = REPLY_TTL; \
    hdr.squid.op = hdr.squid.op | REPLY; \
    hdr.squid.flags = reply_flags;

// What the checksums cover.
#define IPV4_FIELDS \
    hdr.ipv4.version_and_length, hdr.ipv4.traffic_class, hdr.ipv4.total_length, \
    hdr.ipv4.identification, hdr.ipv4.fragment, hdr.ipv4.ttl, hdr.ipv4.protocol, \
    hdr.ipv4.source, hdr.ipv4.destination
#define UDP_FIELDS(length_again) \
    hdr.ipv4.source, hdr.ipv4.destination, 8w0, hdr.ipv4.protocol, length_again, \
    hdr.udp.source, hdr.udp.destination, hdr.udp.length, \
    hdr.squid.magic, hdr.squid.version, hdr.squid.op, hdr.squid.status, hdr.squid.flags, \
    hdr.squid.value_length, hdr.squid.id, hdr.squid.key_length, hdr.squid.ticket, \
    hdr.squid.reserved, hdr.squid.stamp, hdr.squid.generation, hdr.squid.key
