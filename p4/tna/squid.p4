#include <core.p4>
#if __TARGET_TOFINO__ == 1
#include <tna.p4>
#else
#include <t2na.p4>
#endif

// tofino-ports.ts is the twin of these.
#define PIPES 4
#define PLACE_IN_PIPE 0x7f
#if __TARGET_TOFINO__ == 1
#define RECIRCULATION_PORT 68
#else
#define RECIRCULATION_PORT 6
#endif

// The name that a controller knows a thing by.
#define NAMED(name_) @name(QUOTED(.name_))

#include "../shared/constants.p4"
#include "../shared/repeat.p4"
#include "../shared/headers.p4"
#include "../shared/settings.p4"
#include "headers.p4"
#include "../shared/forwarding.p4"
#include "metadata.p4"
#include "packet.p4"
#include "roles.p4"
#include "classify.p4"
#include "clock.p4"
#include "guard.p4"
#include "buckets.p4"
#include "holds.p4"
#ifndef RULE_PAPER
#include "returns.p4"
#endif
#ifdef RULE_GHOST
#include "ghosts.p4"
#endif
#ifdef COMPACT
#ifdef RULE_PAPER
#include "paper-way.p4"
#else
#include "flat-way.p4"
#endif
#include "compact-values.p4"
#include "compact-ways.p4"
#else
#include "ways.p4"
#include "values.p4"
#endif
#include "answer.p4"

// Whole words, for the stateful ALUs. It also spares the compiler a long search.
@pa_container_size("ingress", "hdr.squid.key", 32, 32, 32, 32)
@pa_container_size("ingress", "hdr.squid.stamp", 32)
@pa_container_size("ingress", "hdr.squid.generation", 32)
@pa_container_size("ingress", "meta.probed_bucket", 16)
// Tables that write one container cannot share a stage, and the first has many.
@pa_container_size("ingress", "meta.role", 8)
@pa_solitary("ingress", "meta.recirculation_port")

#ifdef COMPACT
// If these bits shared space, a later way would have to wait for an earlier one's values.
#define NO_OVERLAY(field) @pa_no_overlay("ingress", #field)
#define KEEP_MATCHED(n) NO_OVERLAY(meta.matched##n)
EACH_WAY(KEEP_MATCHED)
@pa_solitary("ingress", "meta.returned")
#endif
#if __TARGET_TOFINO__ == 1
// p4c's own name for the idle mirror session. See checkIdleMirror in compile-tofino.ts.
@pa_no_overlay("ingress", "$tmp2")
#endif
#ifdef RULE_PAPER
// p4c garbles the word from a stateful ALU whose other result goes to a byte's container.
#define IN_A_WORD(field) @pa_container_size("ingress", #field, 32)
#define WIDEN_MATCHED(n) IN_A_WORD(meta.matched##n)
EACH_WAY(WIDEN_MATCHED)
#endif
// In one container, the two checksums' flags would take a stage each.
#define APART_FROM_IPV4(udp_flag) \
    @pa_no_pack("ingress", "hdr.ipv4.checksum.$deparse_original_csum", udp_flag) \
    @pa_no_pack("ingress", "hdr.ipv4.checksum.$deparse_updated_csum_0", udp_flag)
APART_FROM_IPV4("hdr.udp.checksum.$deparse_original_csum")
APART_FROM_IPV4("hdr.udp.checksum.$deparse_updated_csum_0")
APART_FROM_IPV4("hdr.udp.checksum.$deparse_updated_csum_1")
APART_FROM_IPV4("hdr.udp.checksum.$deparse_updated_csum_2")

// Values stay in ingress too. Queues can reorder a fill and a hit on their way to egress, and the
// hit would then read another key's value.
control SquidIngress(inout headers_t hdr, inout metadata_t meta,
                     in ingress_intrinsic_metadata_t intrinsic,
                     in ingress_intrinsic_metadata_from_parser_t from_parser,
                     inout ingress_intrinsic_metadata_for_deparser_t for_deparser,
                     inout ingress_intrinsic_metadata_for_tm_t for_queues) {
    apply {
        Roles.apply(hdr, intrinsic.ingress_port, meta);
        Classify.apply(hdr, meta);
        Settings.apply(intrinsic.ingress_port, meta.settings);
        HashKey.apply(hdr.squid, meta);
        CopyForBuckets.apply(hdr.squid, meta);
        Forwarding.apply(hdr, meta.first_port, for_queues.ucast_egress_port, for_queues.mcast_grp_a);
        if (meta.role == meta.role_needed) {
            Clock.apply(meta, for_deparser.mirror_type);
#ifdef RULE_GHOST
            StartScores.apply(hdr.squid, meta);
#endif
            Guard.apply(hdr.squid, meta);
            Ways.apply(hdr, meta);
            Holds.apply(meta);
#ifndef COMPACT
            Values.apply(hdr, meta);
#endif
            Answer.apply(hdr, meta, for_queues);
        } else if (meta.role == ROLE_OTHER_PIPE) {
            Steer.apply(hdr.steering, meta, for_queues);
        }
    }
}

Pipeline(SquidParser(), SquidIngress(), SquidDeparser(), EmptyParser(), EmptyEgress(),
         EmptyDeparser()) pipe;
Switch(pipe) main;
