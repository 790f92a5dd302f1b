// Counts what happened, and rewrites the packets that the switch answers or stamps.
control Answer(inout headers_t hdr, inout metadata_t meta,
               inout ingress_intrinsic_metadata_for_tm_t for_queues) {
    @name(".events") Counter<bit<64>, bit<8>>(EVENTS, CounterType_t.PACKETS) events;

    @hidden action count(bit<8> event) {
        events.count(event);
    }

    @hidden table tally {
        key = { meta.job: ternary; meta.found: ternary; meta.overtaken: ternary; meta.target: ternary; }
        actions = { count; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_READ, true, _, _): count(EVENT_HIT);
            (JOB_READ, false, _, _): count(EVENT_MISS);
            (JOB_FILL, _, true, _): count(EVENT_OVERTAKEN);
            (JOB_FILL, _, _, NO_TICKET): count(EVENT_REFUSAL);
            (JOB_FILL, _, _, _): count(EVENT_FILL);
            (JOB_DROP, true, _, _): count(EVENT_INVALIDATION);
        }
    }

    @hidden action turn_back(bit<8> flags) {
        TURN_BACK(hdr, flags)
        for_queues.ucast_egress_port = meta.first_port;
        for_queues.mcast_grp_a = 0;
        meta.turned_back = true;
    }

    @hidden action stamp() {
        hdr.squid.stamp = meta.stamp;
        hdr.squid.generation = meta.generation;
    }

    @hidden action hit() {
        turn_back(FLAG_FROM_SWITCH);
        stamp();
        hdr.squid.status = STATUS_OK;
        hdr.udp.length = HIT_LENGTH;
        hdr.ipv4.total_length = IPV4_BYTES + HIT_LENGTH;
        meta.udp_length = HIT_LENGTH;
        meta.mend_hit = true;
#ifdef COMPACT
        hdr.squid.value_length = VALUE_BYTES;
#endif
    }

    @hidden action miss() {
        stamp();
#ifdef COMPACT
        hdr.value.setInvalid();
#endif
        meta.udp_length = hdr.udp.length;
        meta.mend_bare = true;
    }

    @hidden action confirm() {
        turn_back(CONFIRMATION_FLAGS);
        meta.udp_length = BARE_LENGTH;
        meta.mend_bare = true;
    }

    @hidden action answer_probe() {
        turn_back(FLAG_FROM_SWITCH);
        hdr.sample.setValid();
        hdr.sample.now = meta.now;
        hdr.sample.generation = meta.generation;
#ifdef RULE_PAPER
        hdr.sample.returns = 0;
#endif
    }

    @hidden action refuse_probe() {
        turn_back(FLAG_FROM_SWITCH);
        hdr.squid.status = STATUS_BAD_REQUEST;
    }

    @hidden table rewrite {
        key = { hdr.squid.op: ternary; meta.found: ternary; meta.target: ternary; }
        actions = { hit; miss; confirm; answer_probe; refuse_probe; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = {
            (OP_GET, true, _): hit();
            (OP_GET, false, _): miss();
            (OP_INVALIDATE, _, _): confirm();
            (OP_FLUSH, _, _): confirm();
            (OP_PROBE, _, OUT_OF_RANGE): refuse_probe();
            (OP_PROBE, _, _): answer_probe();
        }
    }

    @hidden action issue(bit<8> ticket) {
        hdr.squid.ticket = ticket;
    }

#ifdef RULE_GHOST
#define ISSUE_TICKET(n) \
    (JOB_READ, false, n + 1, 0): issue(n + 1); \
    (JOB_READ, false, n + 1, 1): issue(RECALLED_TICKET + n + 1);
#else
#define ISSUE_TICKET(n) (JOB_READ, false, n + 1): issue(n + 1);
#endif
    @hidden table tickets {
#ifdef RULE_GHOST
        key = {
            meta.job: ternary;
            meta.found: ternary;
            meta.oldest[3:0]: ternary @name("oldest_ticket");
            meta.recalled: ternary;
        }
#else
        key = { meta.job: ternary; meta.found: ternary; meta.oldest[3:0]: ternary @name("oldest_ticket"); }
#endif
        actions = { issue; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = {
            EACH_WAY(ISSUE_TICKET)
#ifdef RULE_GHOST
            (JOB_READ, false, _, _): issue(NO_TICKET);
#else
            (JOB_READ, false, _): issue(NO_TICKET);
#endif
        }
    }

    apply {
        tally.apply();
        rewrite.apply();
        tickets.apply();
    }
}
