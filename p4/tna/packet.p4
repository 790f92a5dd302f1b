const MirrorType_t MIRROR_ROUND_DUE = 1;

parser SquidParser(packet_in packet, out headers_t hdr, out metadata_t meta,
                   out ingress_intrinsic_metadata_t intrinsic) {
    state start {
        packet.extract(intrinsic);
        packet.advance(PORT_METADATA_SIZE);
        meta = { ... };
        transition ethernet;
    }

#include "../shared/parser-states.p4"
}

// Every datagram that the switch changes lies wholly in its headers.
control SquidDeparser(packet_out packet, inout headers_t hdr, in metadata_t meta,
                      in ingress_intrinsic_metadata_for_deparser_t for_deparser) {
    Checksum() ipv4_checksum;
    Checksum() bare_checksum;
    Checksum() hit_checksum;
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
