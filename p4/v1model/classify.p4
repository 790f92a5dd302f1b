// Picks the packet's job. Anything odd gets none, and is only forwarded.
control Classify(in headers_t hdr, in standard_metadata_t standard, inout metadata_t meta) {
    apply {
        bit<8> op = hdr.squid.op;
        bit<8> key_length = hdr.squid.key_length;
        bool plain = hdr.squid.version == VERSION;
#ifdef COMPACT
        // The all-zero key is what an empty slot holds.
        bool key_fits = plain && key_length == 4 && hdr.squid.key != 0;
        bool value_fits = hdr.squid.value_length == 4;
#else
        bool key_fits = plain && key_length >= 1 && key_length <= 16
            || hdr.squid.version == DIGEST_VERSION && key_length >= 17 && key_length <= 250;
        bool value_fits = hdr.squid.value_length <= VALUE_BYTES;
#endif
#ifdef WIDE
        value_fits = value_fits && standard.parser_error == error.NoError
            && meta.rest_length < REST_LIMIT && hdr.squid.value_length <= PADDED_BYTES + meta.rest_length;
#endif
        // A damaged packet is neither answered nor cached. A damaged write still drops its key.
        bool intact = standard.checksum_error == 0
            && hdr.ipv4.total_length == IPV4_BYTES + hdr.udp.length;
        bool bare = hdr.udp.length == BARE_LENGTH;
        bool cacheable = key_fits && value_fits && intact && hdr.value.isValid()
            && hdr.squid.flags & FLAG_NO_CACHE == 0;

        if (meta.role == ROLE_CLIENT && key_fits) {
            if (op == OP_GET && (bare || !plain) && intact) {
                meta.job = JOB_READ;
            } else if (op == OP_SET && hdr.squid.reserved & ASK_KEEP != 0
                       && hdr.squid.generation == 0 && intact) {
                meta.job = JOB_HOLD;
            } else if (op == OP_SET || op == OP_DELETE) {
                meta.job = JOB_DROP;
            }
        } else if (meta.role == ROLE_BACKEND) {
            if (op == OP_GET | REPLY) {
                if (cacheable && hdr.squid.status == STATUS_OK) {
                    meta.job = hdr.squid.ticket == HELD_TICKET ? JOB_RESTORE : JOB_FILL;
                }
            } else if (op == OP_SET | REPLY && cacheable && hdr.squid.flags & FLAG_REFILL != 0) {
                meta.job = JOB_REFILL;
            } else if (op == OP_SET | REPLY || op == OP_DELETE | REPLY
                       || op == OP_INVALIDATE && bare && intact) {
                if (key_fits) { meta.job = JOB_DROP; }
#ifndef COMPACT
            } else if (op == OP_FLUSH && plain && bare && intact) {
                meta.job = JOB_FLUSH;
#endif
            }
        } else if (meta.role == ROLE_CONTROLLER && op == OP_PROBE && plain) {
            meta.job = JOB_PROBE;
        }
    }
}
