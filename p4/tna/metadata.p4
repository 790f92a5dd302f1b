typedef bit<16> bucket_t;

// No packet has this role, so one that needs it gets no job.
const bit<8> ROLE_NOBODY = 0xff;
// Its role will be found in its backend's pipe.
const bit<8> ROLE_OTHER_PIPE = 0xfe;
// The target of a probe for a bucket or a way that is out of range.
const bit<8> OUT_OF_RANGE = 0xff;

struct metadata_t {
    // Where the frame entered the switch, before any steering.
    port_t first_port;
    port_t recirculation_port;
    bool bad_ipv4;
    bit<16> udp_residue;
    bit<8> role;
    bit<8> role_needed;
    bit<8> job;
    settings_t settings;

    bucket_t probed_bucket;
    // How far that is past the last bucket.
    bucket_t overshoot;
    bucket_t far_probed_bucket;
    bucket_t far_bucket_mask;
    bit<16> stripe;
    bit<16> fingerprint;
    bit<1> returned;
#ifdef RULE_GHOST
    bit<3> ghost_cell;
    // The ghost table knows this read's key; it knew this reply's.
    bit<1> recalled;
    bit<1> was_recall;
#endif
    bit<1> round_due;
    bit<32> stamp;
    bit<32> generation;
    bit<32> tag;
    // The stamp plus the generation, as a lease counts; and how far that is past a refill's lease.
    bit<32> lease_count;
    bit<32> lease_age;
    // The ticket of the way that a fill or a probe is for; NO_TICKET if a fill may not go ahead.
    bit<8> target;
    bool overtaken;

    bit<32> now;
#ifdef RULE_PAPER
    // A hit raises a score to this, and then adds the bonus. For a fill or a write, it is the clock.
    bit<32> floor;
    // The lowest score that is above water.
    bit<32> surface;
#else
    // What a score is subtracted from, to give its age.
    bit<32> top;
    // What the slot that this packet touches is scored. A stateful ALU has room for one such input.
    bit<32> new_score;
#endif
    // The best victim so far, with its ticket in the low four bits.
    bit<32> oldest;
    // The packet has a slot: its key's, or its target.
    bool found;
    // That slot had no value. It stays 0 for a packet that gives it one.
    bit<1> held;
#ifdef COMPACT
#define MATCHED_FIELD(n) bool matched##n;
    EACH_WAY(MATCHED_FIELD)
#endif

    bit<8> value_job;
    bit<8> slot_way;
    bucket_t slot_bucket;

    MirrorId_t mirror_session;
    bit<16> udp_length;
    // What a write summed to before it had a lease.
    bit<16> write_sum;
    bool turned_back;
    bool mend_bare;
    bool mend_hit;
    bool mend_write;
}

#ifdef COMPACT
// A compact way's scores carry a mark that takes up to one tick off their ages.
#define TOP_LEAD (HEADROOM + TICK)
#else
#define TOP_LEAD HEADROOM
#endif

// One action for a job, and another for the rest. Tofino 1 cannot interleave the branches of
// different conditions, so a table packs into fewer stages than an if does.
#define BY_JOB(name, wanted, for_job, for_rest) \
    @hidden table name { \
        key = { meta.job: ternary; } \
        actions = { for_job; for_rest; } \
        const entries = { wanted: for_job(); _: for_rest(); } \
    }
