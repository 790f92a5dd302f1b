// Counts what happened, and rewrites the packets that the switch answers or stamps.
control Answer(inout headers_t hdr, inout metadata_t meta,
               inout ingress_intrinsic_metadata_for_tm_t for_queues) {
    @name(".events") Counter<bit<64>, bit<8>>(EVENTS, CounterType_t.PACKETS) events;

    @hidden action count(bit<8> event) {
        events.count(event);
    }

#define COUNT_VALUE(job) \
    (job, _, _, true): count(EVENT_OVERTAKEN); \
    (job, true, _, _): count(EVENT_FILL); \
    (job, _, _, _): count(EVENT_REFUSAL);
    @hidden table tally {
        key = { meta.job: ternary; meta.found: ternary; meta.held: ternary; meta.overtaken: ternary; }
        actions = { count; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_READ, true, 0, _): count(EVENT_HIT);
            (JOB_READ, _, _, _): count(EVENT_MISS);
            COUNT_VALUE(JOB_FILL)
            COUNT_VALUE(JOB_REFILL)
            COUNT_VALUE(JOB_RESTORE)
            (JOB_DROP, true, 0, _): count(EVENT_INVALIDATION);
            (JOB_HOLD, true, 0, _): count(EVENT_INVALIDATION);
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

    @hidden action lease(bool has_checksum) {
        hdr.squid.generation = meta.lease_count + WRITE_STEP;
        meta.write_sum = ~hdr.udp.checksum;
        meta.mend_write = has_checksum;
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

    // To a probe, a slot with no value is empty.
    @hidden action show_held() {
        answer_probe();
        hdr.squid.value_length = 0;
        hdr.squid.generation = EMPTY_TAG;
    }

    @hidden action refuse_probe() {
        turn_back(FLAG_FROM_SWITCH);
        hdr.squid.status = STATUS_BAD_REQUEST;
    }

    @hidden table rewrite {
        key = {
            meta.job: ternary;
            hdr.squid.op: ternary;
            meta.found: ternary;
            meta.held: ternary;
            meta.target: ternary;
            hdr.udp.checksum: ternary;
        }
        actions = { hit; miss; lease; confirm; answer_probe; show_held; refuse_probe; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_READ, _, true, 0, _, _): hit();
            (JOB_READ, _, _, _, _, _): miss();
            (JOB_HOLD, _, true, _, _, 0): lease(false);
            (JOB_HOLD, _, true, _, _, _): lease(true);
            (JOB_DROP, OP_INVALIDATE, _, _, _, _): confirm();
            (JOB_FLUSH, _, _, _, _, _): confirm();
            (JOB_PROBE, _, _, _, OUT_OF_RANGE, _): refuse_probe();
            (JOB_PROBE, _, _, 1, _, _): show_held();
            (JOB_PROBE, _, _, _, _, _): answer_probe();
        }
    }

    @hidden action issue(bit<8> ticket) {
        hdr.squid.ticket = ticket;
    }

#ifdef RULE_GHOST
#define ANY_VICTIM _, _
#define ISSUE_TICKET(n) \
    (JOB_READ, false, _, n + 1, 0): issue(n + 1); \
    (JOB_READ, false, _, n + 1, 1): issue(RECALLED_TICKET + n + 1);
#else
#define ANY_VICTIM _
#define ISSUE_TICKET(n) (JOB_READ, false, _, n + 1): issue(n + 1);
#endif
    @hidden table tickets {
        key = {
            meta.job: ternary;
            meta.found: ternary;
            meta.held: ternary;
            meta.oldest[3:0]: ternary @name("oldest_ticket");
#ifdef RULE_GHOST
            meta.recalled: ternary;
#endif
        }
        actions = { issue; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_READ, true, 1, ANY_VICTIM): issue(HELD_TICKET);
            EACH_WAY(ISSUE_TICKET)
            (JOB_READ, false, _, ANY_VICTIM): issue(NO_TICKET);
        }
    }

    apply {
        tally.apply();
        rewrite.apply();
        tickets.apply();
    }
}
