// The whole cache, for a v1model program to include after v1model.p4. See docs/embedding.md.

#ifndef WAYS
#define WAYS 4
#endif
#ifndef BUCKETS
#define BUCKETS 65536
#endif
#ifndef VALUE_BYTES
#define VALUE_BYTES 128
#endif
#if !defined(RULE_FLAT) && !defined(RULE_CAPPED) && !defined(RULE_PAPER) && !defined(RULE_OWN) && !defined(RULE_GHOST)
#define RULE_GHOST
#endif
#define PIPES 1

// In someone else's program, these would be the likeliest to clash.
#define headers_t squid_headers_t
#define metadata_t squid_metadata_t

#include "../shared/constants.p4"

// NAMED gives the name that a controller knows a thing by.
#ifdef SQUID_ALONE
#define NAMED(name_) @name(QUOTED(.name_))
#else
#define NAMED(name_) @name(QUOTED(.squid_##name_))
#undef ROUND_DUE_SESSION
#define ROUND_DUE_SESSION 500
#endif

#include "../shared/repeat.p4"
#include "../shared/headers.p4"
#include "../shared/settings.p4"
#include "headers.p4"
#include "metadata.p4"
#include "packet.p4"
#include "../rules/chosen.p4"
#include "roles.p4"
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

// Apply it first in ingress: BMv2 has one ingress thread, but four in egress. If it sets
// `meta.turned_back`, it has answered the packet and chosen its port. Route any other as usual.
control SquidCache(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    EACH_WAY(DECLARE_WAY)

    apply {
        if (hdr.squid.isValid()) {
            Roles.apply(hdr, standard.ingress_port, meta.role);
            Classify.apply(hdr, standard, meta);
        }
        if (meta.job != JOB_NONE) {
            Settings.apply(standard.ingress_port, meta.settings);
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
        if (meta.turned_back) { standard.egress_spec = standard.ingress_port; }
    }
}

#undef headers_t
#undef metadata_t
