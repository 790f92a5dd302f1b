// A way's values, in 2^bits parts by the low bits of the bucket. Small parts fit in the memory that
// another way's keys leave free in their stage. Results that are ORed together can be written to
// one field in one stage.
#define VALUE_PART(Name, bits) \
    control Name(in bit<32> given, inout bit<32> gathered, in metadata_t meta, in bucket_t bucket, \
                 in bool matched)(bit<8> ticket, bucket_t part) { \
        Register<bit<32>, bucket_t>(BUCKETS >> bits) cells; \
        @reduction_or_group("value") RegisterAction<bit<32>, bucket_t, bit<32>>(cells) read = { \
            void apply(inout bit<32> cell, out bit<32> result) { result = cell; } \
        }; \
        RegisterAction<bit<32>, bucket_t, bit<32>>(cells) write = { \
            void apply(inout bit<32> cell) { cell = given; } \
        }; \
        @hidden action load() { gathered = gathered | read.execute((bucket_t)bucket[15:bits]); } \
        @hidden action store() { write.execute((bucket_t)bucket[15:bits]); } \
        @hidden table access { \
            key = { \
                meta.job: ternary; meta.target: ternary; matched: ternary; meta.overtaken: ternary; \
                bucket: ternary; \
            } \
            actions = { load; store; @defaultonly NoAction; } \
            const default_action = NoAction(); \
            const entries = { \
                (JOB_READ, _, true, _, part &&& (1 << bits) - 1): load(); \
                (JOB_PROBE, ticket, _, _, part &&& (1 << bits) - 1): load(); \
                (JOB_FILL, ticket, _, _, part &&& (1 << bits) - 1): store(); \
                (JOB_REFILL, _, true, false, part &&& (1 << bits) - 1): store(); \
                (JOB_RESTORE, _, true, false, part &&& (1 << bits) - 1): store(); \
            } \
        } \
        apply { access.apply(); } \
    }

#if __TARGET_TOFINO__ == 1
VALUE_PART(ValueHalf, 1)
#define DECLARE_VALUES(n) ValueHalf(n + 1, 0) even##n; ValueHalf(n + 1, 1) odd##n;
#define APPLY_VALUES(n, ...) even##n.apply(__VA_ARGS__); odd##n.apply(__VA_ARGS__);
#else
// A stage has room for two quarters beside a way's keys, or beside two wholes.
VALUE_PART(ValueWhole, 0)
VALUE_PART(ValueQuarter, 2)
#define DECLARE_VALUES(n) \
    ValueWhole(n + 1, 0) whole##n; \
    ValueQuarter(n + 1, 0) first##n; \
    ValueQuarter(n + 1, 1) second##n; \
    ValueQuarter(n + 1, 2) third##n; \
    ValueQuarter(n + 1, 3) fourth##n;
#define APPLY_VALUES(n, ...) \
    if (n < WAYS / 2) { \
        first##n.apply(__VA_ARGS__); \
        second##n.apply(__VA_ARGS__); \
        third##n.apply(__VA_ARGS__); \
        fourth##n.apply(__VA_ARGS__); \
    } else { \
        whole##n.apply(__VA_ARGS__); \
    }
#endif
