// Picks the packet's job. Anything odd gets none, and is only forwarded.
control Classify(in headers_t hdr, in standard_metadata_t standard, inout metadata_t meta) {
    apply {
        bit<8> op = hdr.squid.op;
#ifdef COMPACT
        // The all-zero key is what an empty slot holds.
        bool key_fits = hdr.squid.key_length == 4 && hdr.squid.key != 0;
        bool value_fits = hdr.squid.value_length == 4;
#else
        bool key_fits = hdr.squid.key_length >= 1 && hdr.squid.key_length <= 16;
        bool value_fits = hdr.squid.value_length <= VALUE_BYTES;
#endif
        bool intact = standard.checksum_error == 0;
        bool bare = hdr.udp.length == BARE_LENGTH
            && hdr.ipv4.total_length == IPV4_BYTES + BARE_LENGTH;

        if (meta.role == ROLE_CLIENT && key_fits) {
            if (op == OP_GET && bare && intact) {
                meta.job = JOB_READ;
            } else if (op == OP_SET || op == OP_DELETE) {
                meta.job = JOB_DROP;
            }
        } else if (meta.role == ROLE_BACKEND) {
            if (op == OP_GET | REPLY) {
                if (key_fits && value_fits && intact && hdr.value.isValid()
                    && hdr.squid.status == STATUS_OK && hdr.squid.flags & FLAG_NO_CACHE == 0) {
                    meta.job = JOB_FILL;
                }
            } else if (op == OP_SET | REPLY || op == OP_DELETE | REPLY
                       || op == OP_INVALIDATE && bare) {
                if (key_fits) { meta.job = JOB_DROP; }
#ifndef COMPACT
            } else if (op == OP_FLUSH && bare) {
                meta.job = JOB_FLUSH;
#endif
            }
        } else if (meta.role == ROLE_CONTROLLER && op == OP_PROBE) {
            meta.job = JOB_PROBE;
        }
    }
}
