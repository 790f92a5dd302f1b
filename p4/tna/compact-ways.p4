// The paper's shape: keys and values of four bytes. The rule's own file defines LOOK_UP.
#define DECLARE_WAY(n) DECLARE_LOOKUP(n) DECLARE_VALUES(n)
#define APPLY_WAY(n) \
    if (n % 3 == 0) { LOOK_UP(n, first_score) } \
    if (n % 3 == 1) { LOOK_UP(n, second_score) } \
    if (n % 3 == 2) { LOOK_UP(n, third_score) } \
    APPLY_VALUES(n, given, hdr.value.bytes, meta, BUCKET(n), meta.matched##n)

control Ways(inout headers_t hdr, inout metadata_t meta) {
#ifdef RULE_PAPER
    bucket_t bucket;
    DECLARE_BUCKET(0, bucket)
#endif
    EACH_WAY(DECLARE_WAY)
    // The ways take turns with these, since an ALU reaches only a small group of containers.
    bit<32> first_score = 0;
    bit<32> second_score = 0;
    bit<32> third_score = 0;
    // A copy, so that one way's load does not hold up the next way's store.
    bit<32> given = hdr.value.bytes;

    // A miss takes the value off again.
    @hidden action add_value() {
        hdr.value.setValid();
        hdr.value.bytes = 0;
    }
    @hidden action show_value() {
        add_value();
        hdr.squid.value_length = VALUE_BYTES;
    }
    @hidden table value_room {
        key = { meta.job: ternary; meta.target: ternary; }
        actions = { add_value; show_value; NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_READ, _): add_value();
            (JOB_PROBE, NO_TICKET): NoAction();
            (JOB_PROBE, OUT_OF_RANGE): NoAction();
            (JOB_PROBE, _): show_value();
        }
    }

    apply {
        value_room.apply();
#ifdef RULE_PAPER
        FIND_BUCKET(0)
        EACH_WAY(APPLY_WAY)
#else
        EACH_WAY(APPLY_WAY)
        Returns.apply(hdr, meta, bucket0);
#endif
    }
}
