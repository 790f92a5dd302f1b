// Picks the packet's job, and who may ask for it. Roles runs in the same stage.
control Classify(in headers_t hdr, inout metadata_t meta) {
    action assign(bit<8> job, bit<8> role) {
        meta.job = job;
        meta.role_needed = role;
    }

    @hidden table jobs {
        key = {
            hdr.squid.isValid(): exact;
            hdr.squid.version: exact;
            hdr.squid.op: ternary;
            hdr.squid.key_length: range;
            hdr.udp.length: ternary;
            hdr.value.isValid(): ternary;
            hdr.squid.status: ternary;
            hdr.squid.flags: ternary;
            hdr.squid.value_length: range;
#ifdef COMPACT
            hdr.squid.key[127:96]: ternary @name("compact_key");
#define ANY_KEY , _
#else
#define ANY_KEY
#endif
        }
        actions = { assign; }
        const default_action = assign(JOB_NONE, ROLE_NOBODY);
        const entries = {
            (true, VERSION, OP_PROBE, _, _, _, _, _, _ ANY_KEY): assign(JOB_PROBE, ROLE_CONTROLLER);
#ifdef COMPACT
            // The all-zero key is what an empty slot holds.
            (true, VERSION, _, _, _, _, _, _, _, 0): assign(JOB_NONE, ROLE_NOBODY);
#else
            (true, VERSION, OP_FLUSH, _, BARE_LENGTH, _, _, _, _): assign(JOB_FLUSH, ROLE_BACKEND);
#endif
            (true, VERSION, OP_GET, KEY_LENGTHS, BARE_LENGTH, _, _, _, _ ANY_KEY): assign(JOB_READ, ROLE_CLIENT);
            (true, VERSION, OP_GET | REPLY, KEY_LENGTHS, _, true, STATUS_OK, 0 &&& FLAG_NO_CACHE, VALUE_LENGTHS ANY_KEY):
                assign(JOB_FILL, ROLE_BACKEND);
            (true, VERSION, OP_SET, KEY_LENGTHS, _, _, _, _, _ ANY_KEY): assign(JOB_DROP, ROLE_CLIENT);
            (true, VERSION, OP_DELETE, KEY_LENGTHS, _, _, _, _, _ ANY_KEY): assign(JOB_DROP, ROLE_CLIENT);
            (true, VERSION, OP_SET | REPLY, KEY_LENGTHS, _, _, _, _, _ ANY_KEY): assign(JOB_DROP, ROLE_BACKEND);
            (true, VERSION, OP_DELETE | REPLY, KEY_LENGTHS, _, _, _, _, _ ANY_KEY): assign(JOB_DROP, ROLE_BACKEND);
            (true, VERSION, OP_INVALIDATE, KEY_LENGTHS, BARE_LENGTH, _, _, _, _ ANY_KEY): assign(JOB_DROP, ROLE_BACKEND);
        }
    }

    apply {
        jobs.apply();
    }
}
