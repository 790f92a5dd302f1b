const MirrorType_t MIRROR_ROUND_DUE = 1;

// The parser can add no constant, and no field twice. So the IP length stands in for the UDP length
// and the protocol, and a sound datagram sums to their difference. That checks the two lengths too.
const bit<16> SOUND_UDP_RESIDUE = ~(IPV4_BYTES - (bit<16>)PROTOCOL_UDP);
#define SUM_IPV4 \
    ipv4_sum.add(hdr.ipv4); \
    meta.bad_ipv4 = ipv4_sum.verify(); \
    udp_sum.subtract({ hdr.ipv4.total_length, hdr.ipv4.source, hdr.ipv4.destination });
#define SUM_UDP \
    udp_sum.subtract({ hdr.udp.source, hdr.udp.destination, hdr.udp.length, hdr.udp.checksum }); \
    udp_sum.subtract_all_and_deposit(meta.udp_residue);

parser SquidParser(packet_in packet, out headers_t hdr, out metadata_t meta,
                   out ingress_intrinsic_metadata_t intrinsic) {
    Checksum() ipv4_sum;
    Checksum() udp_sum;

    state start {
        packet.extract(intrinsic);
        meta = { ... };
        // No cable leads to that port, so nobody outside can forge a steering header.
        transition select(intrinsic.ingress_port) {
            RECIRCULATION_PORT &&& PLACE_IN_PIPE: steered;
            default: direct;
        }
    }

    state direct {
        meta.first_port = intrinsic.ingress_port;
        packet.advance(PORT_METADATA_SIZE);
        transition ethernet;
    }

    state steered {
        steering_h steering;
        packet.advance(PORT_METADATA_SIZE);
        packet.extract(steering);
        meta.first_port = steering.first_port;
        transition ethernet;
    }

#include "../shared/parser-states.p4"

    state reply {
        transition select(hdr.udp.length) {
            0 .. HIT_LENGTH + MARGIN_BYTES - 1: accept;
            default: value;
        }
    }

    state value {
        packet.extract(hdr.value);
        packet.extract(hdr.margin);
        transition accept;
    }
}

// A write only gains its lease, in a field that was 0, so a damaged one stays damaged. Only a long
// key lies past the headers of any other datagram that the switch changes, and it sums to 0.
control SquidDeparser(packet_out packet, inout headers_t hdr, in metadata_t meta,
                      in ingress_intrinsic_metadata_for_deparser_t for_deparser) {
    Checksum() ipv4_checksum;
    Checksum() bare_checksum;
    Checksum() hit_checksum;
    Checksum() write_checksum;
    Mirror() mirror;

    apply {
        if (meta.turned_back) {
            hdr.ipv4.checksum = ipv4_checksum.update({ IPV4_FIELDS });
        }
        if (meta.mend_bare) {
            hdr.udp.checksum = bare_checksum.update({ UDP_FIELDS(meta.udp_length) });
        }
        if (meta.mend_hit) {
            hdr.udp.checksum = hit_checksum.update({ UDP_FIELDS(meta.udp_length), hdr.value.bytes });
        }
        if (meta.mend_write) {
            hdr.udp.checksum = write_checksum.update({ meta.write_sum, hdr.squid.generation });
        }
        if (for_deparser.mirror_type == MIRROR_ROUND_DUE) {
            mirror.emit(meta.mirror_session);
        }
        packet.emit(hdr);
    }
}

struct nothing_t {}

parser EmptyParser(packet_in packet, out nothing_t hdr, out nothing_t meta,
                   out egress_intrinsic_metadata_t intrinsic) {
    state start {
        packet.extract(intrinsic);
        transition accept;
    }
}

control EmptyEgress(inout nothing_t hdr, inout nothing_t meta,
                    in egress_intrinsic_metadata_t intrinsic,
                    in egress_intrinsic_metadata_from_parser_t from_parser,
                    inout egress_intrinsic_metadata_for_deparser_t for_deparser,
                    inout egress_intrinsic_metadata_for_output_port_t for_port) {
    apply {}
}

control EmptyDeparser(packet_out packet, inout nothing_t hdr, in nothing_t meta,
                      in egress_intrinsic_metadata_for_deparser_t for_deparser) {
    apply {}
}
