#include <core.p4>
#include <v1model.p4>

#define MARGIN_BYTES 0

#include "../shared/constants.p4"
#include "../shared/repeat.p4"
#include "../shared/headers.p4"
#include "../shared/settings.p4"
#include "../shared/roles.p4"
#include "../shared/forwarding.p4"
#include "metadata.p4"
#include "packet.p4"
#include "classify.p4"
#include "clock.p4"
#include "guard.p4"
#include "way.p4"
#ifndef RULE_PAPER
#include "returns.p4"
#endif
#ifdef RULE_GHOST
#include "ghosts.p4"
#endif
#include "values.p4"
#include "answer.p4"

#define DECLARE_WAY(n) Way(n + 1) way##n;
#define APPLY_WAY(n) way##n.apply(hdr.squid, meta, hdr.sample.score##n);

// All state is here: BMv2 has one ingress thread, but four in egress.
control SquidIngress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    EACH_WAY(DECLARE_WAY)

    apply {
        if (hdr.squid.isValid()) {
            Roles.apply(hdr, standard.ingress_port, meta.role);
            Classify.apply(hdr, standard, meta);
        }
        if (meta.job != JOB_NONE) {
            Settings.apply(meta.settings);
            Clock.apply(meta);
            Guard.apply(hdr.squid, meta);
            StartLookup.apply(hdr, meta);
#ifndef RULE_PAPER
            Returns.apply(hdr.sample, meta);
#endif
#ifdef RULE_GHOST
            Ghosts.apply(hdr, meta);
#endif
            if (meta.visits_ways) {
                EACH_WAY(APPLY_WAY)
                Values.apply(hdr, meta);
            }
            Answer.apply(hdr, meta);
        }
        if (meta.turned_back) {
            standard.egress_spec = standard.ingress_port;
        } else {
            mark_to_drop(standard);
            Forwarding.apply(hdr, standard.ingress_port, standard.egress_spec, standard.mcast_grp);
        }
    }
}

control SquidEgress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    apply {}
}

V1Switch(SquidParser(), VerifyChecksums(), SquidIngress(), SquidEgress(), MendChecksums(),
         SquidDeparser()) main;
