#if WAYS <= 4
#define WAY_BITS 2
#else
#define WAY_BITS 4
#endif
typedef bit<(WAY_BITS + BUCKET_BITS)> slot_t;
#define SLOT (meta.slot_way[WAY_BITS - 1:0] ++ meta.slot_bucket[BUCKET_BITS - 1:0])

// For a compact way: runs `pick` if the way is the packet's target, or else holds its key.
#define PICK_SLOT(verdict, matching) \
    @hidden table choice { \
        key = { meta.job: ternary; meta.target: ternary; verdict: ternary; } \
        actions = { pick; NoAction; } \
        const default_action = NoAction(); \
        const entries = { \
            (_, ticket, _): pick(); \
            (JOB_FILL, _, _): NoAction(); \
            (JOB_PROBE, _, _): NoAction(); \
            (_, _, matching): pick(); \
        } \
    }

// Marks the slots that have a key and no value. See "Refills" in docs/protocol.md. It is a register
// of its own, since the ways' registers have used their four actions, and a compact build has no lengths.
control Holds(inout metadata_t meta) {
    Register<bit<1>, slot_t>(WAYS * BUCKETS) marks;
    RegisterAction<bit<1>, slot_t, bit<1>>(marks) read_mark = {
        void apply(inout bit<1> mark, out bit<1> was) { was = mark; }
    };
    RegisterAction<bit<1>, slot_t, bit<1>>(marks) set_mark = {
        void apply(inout bit<1> mark, out bit<1> was) {
            was = mark;
            mark = 1;
        }
    };
    RegisterAction<bit<1>, slot_t, bit<1>>(marks) clear_mark = {
        void apply(inout bit<1> mark) { mark = 0; }
    };

    @hidden action look() { meta.held = read_mark.execute(SLOT); }
    @hidden action hold() { meta.held = set_mark.execute(SLOT); }
    @hidden action release() { clear_mark.execute(SLOT); }

    @hidden table access {
        key = { meta.job: ternary; meta.found: ternary; meta.overtaken: ternary; }
        actions = { look; hold; release; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_FILL, true, _): release();
            (JOB_RESTORE, true, false): release();
            (JOB_REFILL, true, false): release();
            (JOB_REFILL, true, true): hold();
            (JOB_HOLD, true, _): hold();
            (_, true, _): look();
        }
    }

    apply {
        access.apply();
    }
}
