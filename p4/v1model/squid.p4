#include <core.p4>
#include <v1model.p4>

#define SQUID_ALONE
#include "cache.p4"

#define headers_t squid_headers_t
#include "../shared/forwarding.p4"

control SquidIngress(inout headers_t hdr, inout squid_metadata_t meta,
                     inout standard_metadata_t standard) {
    apply {
        SquidCache.apply(hdr, meta, standard);
        if (!meta.turned_back) {
            mark_to_drop(standard);
            Forwarding.apply(hdr, standard.ingress_port, standard.egress_spec, standard.mcast_grp);
        }
    }
}

control SquidEgress(inout headers_t hdr, inout squid_metadata_t meta,
                    inout standard_metadata_t standard) {
    apply {}
}

control SquidDeparser(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr);
    }
}

V1Switch(SquidParser(), SquidVerifyChecksums(), SquidIngress(), SquidEgress(),
         SquidMendChecksums(), SquidDeparser()) main;
