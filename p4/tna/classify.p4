#ifdef COMPACT
#define ANY_KEY , _
#else
#define ANY_KEY
#endif

// Parts of an entry, in the order of the table's key.
#define ANY_REPLY _, _, _, _, _
#define TO_CACHE(ticket) true, VALUE_LENGTHS, 0 &&& FLAG_NO_CACHE, STATUS_OK, ticket
#define TO_REFILL true, VALUE_LENGTHS, FLAG_REFILL &&& (FLAG_REFILL | FLAG_NO_CACHE), _, _
#define ANY_ASKS _, _
#define TO_KEEP ASK_KEEP &&& ASK_KEEP, 0

// A damaged packet is neither answered nor cached. A damaged write still takes its key's value away.
#define ALWAYS(job, role, ...) (true, __VA_ARGS__, _, _, _ ANY_KEY): assign(job, role);
// A UDP checksum of 0 means that the sender gave none.
#define IF_INTACT(job, role, ...) \
    (true, __VA_ARGS__, false, _, SOUND_UDP_RESIDUE ANY_KEY): assign(job, role); \
    (true, __VA_ARGS__, false, 0, _ ANY_KEY): assign(job, role);

#define KEY_JOBS(get_length, ...) \
    IF_INTACT(JOB_READ, ROLE_CLIENT, OP_GET, __VA_ARGS__, get_length, ANY_REPLY, ANY_ASKS) \
    IF_INTACT(JOB_RESTORE, ROLE_BACKEND, OP_GET | REPLY, __VA_ARGS__, _, TO_CACHE(HELD_TICKET), ANY_ASKS) \
    IF_INTACT(JOB_FILL, ROLE_BACKEND, OP_GET | REPLY, __VA_ARGS__, _, TO_CACHE(_), ANY_ASKS) \
    ALWAYS(JOB_HOLD, ROLE_CLIENT, OP_SET, __VA_ARGS__, _, ANY_REPLY, TO_KEEP) \
    ALWAYS(JOB_DROP, ROLE_CLIENT, OP_SET, __VA_ARGS__, _, ANY_REPLY, ANY_ASKS) \
    ALWAYS(JOB_DROP, ROLE_CLIENT, OP_DELETE, __VA_ARGS__, _, ANY_REPLY, ANY_ASKS) \
    IF_INTACT(JOB_REFILL, ROLE_BACKEND, OP_SET | REPLY, __VA_ARGS__, _, TO_REFILL, ANY_ASKS) \
    ALWAYS(JOB_DROP, ROLE_BACKEND, OP_SET | REPLY, __VA_ARGS__, _, ANY_REPLY, ANY_ASKS) \
    ALWAYS(JOB_DROP, ROLE_BACKEND, OP_DELETE | REPLY, __VA_ARGS__, _, ANY_REPLY, ANY_ASKS) \
    IF_INTACT(JOB_DROP, ROLE_BACKEND, OP_INVALIDATE, __VA_ARGS__, BARE_LENGTH, ANY_REPLY, ANY_ASKS)

// Picks the packet's job, and who may ask for it. Roles runs in the same stage.
control Classify(in headers_t hdr, inout metadata_t meta) {
    action assign(bit<8> job, bit<8> role) {
        meta.job = job;
        meta.role_needed = role;
    }

    @hidden table jobs {
        key = {
            hdr.squid.isValid(): exact;
            hdr.squid.op: ternary;
            hdr.squid.version: exact;
            hdr.squid.key_length: range;
            hdr.udp.length: ternary;

            hdr.value.isValid(): ternary;
            hdr.squid.value_length: range;
            hdr.squid.flags: ternary;
            hdr.squid.status: ternary;
            hdr.squid.ticket: ternary;

            hdr.squid.reserved: ternary;
            hdr.squid.generation: ternary;

            meta.bad_ipv4: ternary;
            hdr.udp.checksum: ternary;
            meta.udp_residue: ternary;
#ifdef COMPACT
            hdr.squid.key[127:96]: ternary @name("compact_key");
#endif
        }
        actions = { assign; }
        const default_action = assign(JOB_NONE, ROLE_NOBODY);
        const entries = {
            ALWAYS(JOB_PROBE, ROLE_CONTROLLER, OP_PROBE, VERSION, _, _, ANY_REPLY, ANY_ASKS)
#ifdef COMPACT
            // The all-zero key is what an empty slot holds.
            (true, _, VERSION, _, _, ANY_REPLY, ANY_ASKS, _, _, _, 0): assign(JOB_NONE, ROLE_NOBODY);
#else
            IF_INTACT(JOB_FLUSH, ROLE_BACKEND, OP_FLUSH, VERSION, _, BARE_LENGTH, ANY_REPLY, ANY_ASKS)
            KEY_JOBS(_, DIGEST_VERSION, LONG_KEY_LENGTHS)
#endif
            KEY_JOBS(BARE_LENGTH, VERSION, KEY_LENGTHS)
        }
    }

    apply {
        jobs.apply();
    }
}
