parser SquidParser(packet_in packet, out headers_t hdr, inout metadata_t meta,
                   inout standard_metadata_t standard) {
    state start {
        transition ethernet;
    }

#include "../shared/parser-states.p4"
}

// 0 means no checksum, and 0xffff stands for a sum of 0, which BMv2 would take for a mismatch.
#define UDP_CHECKABLE (hdr.udp.checksum != 0 && hdr.udp.checksum != 0xffff)

// A damaged packet is forwarded for its receiver to drop, but is neither answered nor cached.
control VerifyChecksums(inout headers_t hdr, inout metadata_t meta) {
    apply {
        verify_checksum(hdr.squid.isValid(), { IPV4_FIELDS }, hdr.ipv4.checksum,
                        HashAlgorithm.csum16);
        verify_checksum(hdr.squid.isValid() && hdr.squid.op == OP_GET && UDP_CHECKABLE,
                        { UDP_FIELDS(hdr.udp.length) }, hdr.udp.checksum, HashAlgorithm.csum16);
        verify_checksum_with_payload(hdr.value.isValid() && UDP_CHECKABLE,
                                     { UDP_FIELDS(hdr.udp.length), hdr.value.bytes },
                                     hdr.udp.checksum, HashAlgorithm.csum16);
    }
}

// Every datagram that the switch changes lies wholly in its headers.
control MendChecksums(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(meta.turned_back, { IPV4_FIELDS }, hdr.ipv4.checksum, HashAlgorithm.csum16);
        update_checksum(meta.mend_bare, { UDP_FIELDS(hdr.udp.length) }, hdr.udp.checksum,
                        HashAlgorithm.csum16);
        update_checksum(meta.mend_hit, { UDP_FIELDS(hdr.udp.length), hdr.value.bytes },
                        hdr.udp.checksum, HashAlgorithm.csum16);
    }
}

control SquidDeparser(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr);
    }
}
