#ifdef COMPACT
#define ANY_KEY , _
#else
#define ANY_KEY
#endif

#define KEY_JOBS(version, lengths, get_length) \
    (true, version, OP_GET, lengths, get_length, _, _, _, _ ANY_KEY): assign(JOB_READ, ROLE_CLIENT); \
    (true, version, OP_GET | REPLY, lengths, _, true, STATUS_OK, 0 &&& FLAG_NO_CACHE, VALUE_LENGTHS ANY_KEY): \
        assign(JOB_FILL, ROLE_BACKEND); \
    (true, version, OP_SET, lengths, _, _, _, _, _ ANY_KEY): assign(JOB_DROP, ROLE_CLIENT); \
    (true, version, OP_DELETE, lengths, _, _, _, _, _ ANY_KEY): assign(JOB_DROP, ROLE_CLIENT); \
    (true, version, OP_SET | REPLY, lengths, _, _, _, _, _ ANY_KEY): assign(JOB_DROP, ROLE_BACKEND); \
    (true, version, OP_DELETE | REPLY, lengths, _, _, _, _, _ ANY_KEY): assign(JOB_DROP, ROLE_BACKEND); \
    (true, version, OP_INVALIDATE, lengths, BARE_LENGTH, _, _, _, _ ANY_KEY): assign(JOB_DROP, ROLE_BACKEND);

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
            KEY_JOBS(DIGEST_VERSION, LONG_KEY_LENGTHS, _)
#endif
            KEY_JOBS(VERSION, KEY_LENGTHS, BARE_LENGTH)
        }
    }

    apply {
        jobs.apply();
    }
}

// A damaged packet is neither answered nor cached. A damaged write still drops its key.
control FindDamage(in headers_t hdr, inout metadata_t meta) {
    @hidden action condemn() { meta.damaged = true; }

    @hidden table checksums {
        key = {
            hdr.squid.op: ternary;
            meta.bad_ipv4: ternary;
            hdr.udp.checksum: ternary;
            meta.udp_residue: ternary;
        }
        actions = { condemn; NoAction; }
        const default_action = condemn();
        const entries = {
            (OP_SET &&& ~REPLY, _, _, _): NoAction();
            (OP_DELETE &&& ~REPLY, _, _, _): NoAction();
            (OP_PROBE, _, _, _): NoAction();
            (_, false, _, SOUND_UDP_RESIDUE): NoAction();
            // The sender gave no checksum.
            (_, false, 0, _): NoAction();
        }
    }

    apply {
        checksums.apply();
    }
}
