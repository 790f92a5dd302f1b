// Counts what happened, and rewrites the packets that the switch answers or stamps.
control Answer(inout headers_t hdr, inout metadata_t meta) {
    NAMED(events) counter(EVENTS, CounterType.packets) events;

    action count(bit<8> event) {
        events.count((bit<32>)event);
    }

    apply {
        bit<8> flags = FLAG_FROM_SWITCH;
        if (meta.job == JOB_READ && meta.found && !meta.held) {
            count(EVENT_HIT);
            hdr.squid.status = STATUS_OK;
            hdr.udp.length = HIT_LENGTH;
#ifdef WIDE
            hdr.udp.length = HIT_LENGTH + meta.rest_length;
#endif
            hdr.ipv4.total_length = IPV4_BYTES + hdr.udp.length;
            meta.mend_hit = true;
        } else if (meta.job == JOB_READ) {
            count(EVENT_MISS);
            hdr.squid.ticket = (bit<8>)meta.oldest & 0x0f;
            if (meta.recalled && hdr.squid.ticket != NO_TICKET) {
                hdr.squid.ticket = hdr.squid.ticket + RECALLED_TICKET;
            }
            if (meta.held) { hdr.squid.ticket = HELD_TICKET; }
            meta.mend_bare = true;
        } else if (meta.job == JOB_FILL || meta.job == JOB_REFILL || meta.job == JOB_RESTORE) {
            bool has_slot = meta.job == JOB_FILL ? meta.visits_ways : meta.found;
            count(meta.overtaken ? EVENT_OVERTAKEN : (has_slot ? EVENT_FILL : EVENT_REFUSAL));
        } else if (meta.job == JOB_PROBE) {
            hdr.squid.status = meta.visits_ways ? STATUS_OK : STATUS_BAD_REQUEST;
            hdr.squid.key = meta.probed_key;
            hdr.squid.generation = meta.probed_tag;
            hdr.sample.now = meta.now;
            hdr.sample.generation = meta.generation;
        } else {
            if (meta.found && !meta.held) { count(EVENT_INVALIDATION); }
            if (meta.found && meta.job == JOB_HOLD) {
                hdr.squid.generation = meta.lease;
                meta.write_sum = 0xffff - hdr.udp.checksum;
                meta.mend_write = hdr.udp.checksum != 0;
            }
            // The backend waits for these two to be confirmed.
            meta.mend_bare = hdr.squid.op == OP_INVALIDATE || hdr.squid.op == OP_FLUSH;
            flags = CONFIRMATION_FLAGS;
        }
        if (meta.job == JOB_PROBE || meta.mend_hit || meta.mend_bare && meta.job != JOB_READ) {
            TURN_BACK(hdr, flags)
            meta.turned_back = true;
        }
    }
}
