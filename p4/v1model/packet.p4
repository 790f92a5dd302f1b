#define SUM_IPV4
#define SUM_UDP

parser SquidParser(packet_in packet, out headers_t hdr, inout metadata_t meta,
                   inout standard_metadata_t standard) {
    state start {
        transition ethernet;
    }

#include "../shared/parser-states.p4"

    state reply {
        transition select(hdr.udp.length) {
            0 .. HIT_LENGTH - 1: accept;
            default: value;
        }
    }

    state value {
        packet.extract(hdr.value);
#ifdef WIDE
        transition select(hdr.squid.value_length) {
            0 .. PADDED_BYTES: accept;
            default: rest;
        }
    }

    state rest {
        meta.rest_length = hdr.udp.length - HIT_LENGTH;
        transition select(meta.rest_length) {
            0 .. REST_LIMIT - 1: from0;
            default: accept;
        }
    }

#define PIECE_STATES(n, flag, size, next) \
    state from##n { \
        transition select(meta.rest_length) { flag &&& flag: piece##n; default: from##next; } \
    } \
    state piece##n { packet.extract(hdr.piece##n); transition from##next; }
    EACH_PIECE(PIECE_STATES)

    state from11 {
#endif
        transition accept;
    }
}

// The checksum is summed with the rest, since BMv2 would take 0xffff, which stands for 0, for a
// mismatch. A checksum of 0 means none.
control SquidVerifyChecksums(inout headers_t hdr, inout metadata_t meta) {
    apply {
        verify_checksum(hdr.squid.isValid(), { IPV4_FIELDS }, hdr.ipv4.checksum,
                        HashAlgorithm.csum16);
        verify_checksum(hdr.squid.isValid() && !hdr.value.isValid() && hdr.squid.op != OP_SET
                            && hdr.udp.checksum != 0,
                        { UDP_FIELDS(hdr.udp.length), hdr.udp.checksum }, meta.zero,
                        HashAlgorithm.csum16);
        verify_checksum_with_payload((hdr.value.isValid() || hdr.squid.isValid() && hdr.squid.op == OP_SET)
                                         && hdr.udp.checksum != 0,
                                     { UDP_FIELDS(hdr.udp.length), hdr.udp.checksum, VALUE_FIELDS },
                                     meta.zero, HashAlgorithm.csum16);
    }
}

// A write only gains its lease, in a field that was 0. Only a long key lies past the headers of any
// other datagram that the switch changes, and it sums to 0.
control SquidMendChecksums(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(meta.turned_back, { IPV4_FIELDS }, hdr.ipv4.checksum, HashAlgorithm.csum16);
        update_checksum(meta.mend_bare, { UDP_FIELDS(hdr.udp.length) }, hdr.udp.checksum,
                        HashAlgorithm.csum16);
        update_checksum(meta.mend_hit, { UDP_FIELDS(hdr.udp.length), VALUE_FIELDS },
                        hdr.udp.checksum, HashAlgorithm.csum16);
        update_checksum(meta.mend_write, { meta.write_sum, hdr.squid.generation }, hdr.udp.checksum,
                        HashAlgorithm.csum16);
    }
}
