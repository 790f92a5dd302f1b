// The parser's states from Ethernet to our header. Each target adds `reply`, which reads a value.
// Fragments and packets with IP options stop at IPv4.
// SUM_IPV4 and SUM_UDP are empty, unless the target works out checksums as it parses.

state ethernet {
    packet.extract(hdr.ethernet);
    transition select(hdr.ethernet.ether_type) {
        ETHERTYPE_VLAN: vlan;
        ETHERTYPE_IPV4: ipv4;
        default: accept;
    }
}

state vlan {
    packet.extract(hdr.vlan);
    transition select(hdr.vlan.ether_type) {
        ETHERTYPE_IPV4: ipv4;
        default: accept;
    }
}

state ipv4 {
    packet.extract(hdr.ipv4);
    SUM_IPV4
    transition select(hdr.ipv4.version_and_length, hdr.ipv4.fragment, hdr.ipv4.protocol) {
        (0x45, 0 &&& 0x3fff, PROTOCOL_UDP): udp;
        default: accept;
    }
}

state udp {
    packet.extract(hdr.udp);
    SUM_UDP
    transition select(hdr.udp.length) {
        0 .. BARE_LENGTH - 1: accept;
        default: magic;
    }
}

state magic {
    transition select(packet.lookahead<bit<16>>()) {
        MAGIC: squid;
        default: accept;
    }
}

state squid {
    packet.extract(hdr.squid);
    transition select(hdr.squid.op) {
        OP_GET | REPLY: reply;
        OP_SET | REPLY: reply;
        default: accept;
    }
}
