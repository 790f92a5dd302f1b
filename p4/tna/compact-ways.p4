// The paper's shape. A key and its score share a register, since a stage holds only one that large.
struct entry_t {
    bit<32> key;
    bit<32> score;
}

// ORed into a way's stored scores, so that subtraction leaves its ticket in an age.
#define SCORE_MARK(ticket) (TICK - (bit<32>)ticket)

// One of a key's WAYS possible slots. `ticket` is its number, from 1. A lookup gives 0 for a match,
// and otherwise the score, which its mark keeps from being 0.
control Way(in bit<32> wanted, in metadata_t meta, in bucket_t bucket, inout bit<32> score,
            inout bit<32> sampled)(bit<8> ticket) {
    Register<entry_t, bucket_t>(BUCKETS) slots;
    RegisterAction<entry_t, bucket_t, bit<32>>(slots) look_up = {
        void apply(inout entry_t held, out bit<32> result) {
            result = 0;
            if (held.key == wanted) {
                held.score = meta.new_score;
            } else {
                held.score = held.score | SCORE_MARK(ticket);
                result = held.score;
            }
        }
    };
    RegisterAction<entry_t, bucket_t, bit<32>>(slots) clear = {
        void apply(inout entry_t held, out bit<32> result) {
            result = 0;
            if (held.key == wanted) {
                held.key = 0;
                held.score = meta.new_score - EMPTY_LAG;
            } else {
                held.score = held.score | SCORE_MARK(ticket);
                result = held.score;
            }
        }
    };
    RegisterAction<entry_t, bucket_t, bit<32>>(slots) write = {
        void apply(inout entry_t held) {
            held.key = wanted;
            held.score = meta.new_score;
        }
    };
    RegisterAction<entry_t, bucket_t, bit<32>>(slots) read_key = {
        void apply(inout entry_t held, out bit<32> result) { result = held.key; }
    };

    @hidden action read() { score = look_up.execute(bucket); }
    @hidden action drop() { score = clear.execute(bucket); }
    @hidden action install() { write.execute(bucket); }
    // A register has only four actions. A probe's key is 0, so this clears only what is empty.
    @hidden action sample() { sampled = clear.execute(bucket); }
    @hidden action show_key() { sampled = read_key.execute(bucket); }

    @hidden table access {
        key = { meta.job: ternary; meta.target: ternary; }
        actions = { read; drop; install; sample; show_key; NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_READ, _): read();
            (JOB_PROBE, NO_TICKET): sample();
            (JOB_PROBE, _): show_key();
            (JOB_FILL, ticket): install();
            (JOB_FILL, NO_TICKET): NoAction();
            // A write, or a fill of another way: a key never has two copies.
            (_, _): drop();
        }
    }

    apply {
        access.apply();
    }
}

// Half a value fits in the memory that a way's keys leave free in their stage; a whole one does not.
control ValueHalf(in bit<16> given, inout bit<16> gathered, in metadata_t meta, in bucket_t bucket,
                  in bit<32> score)(bit<8> ticket) {
    Register<bit<16>, bucket_t>(BUCKETS) cells;
    // Results that are ORed together can be written to one field in one stage.
    @reduction_or_group("value")
    RegisterAction<bit<16>, bucket_t, bit<16>>(cells) read = {
        void apply(inout bit<16> cell, out bit<16> result) { result = cell; }
    };
    RegisterAction<bit<16>, bucket_t, bit<16>>(cells) write = {
        void apply(inout bit<16> cell) { cell = given; }
    };
    @hidden action load() { gathered = gathered | read.execute(bucket); }
    @hidden action store() { write.execute(bucket); }
    @hidden table access {
        key = { meta.job: ternary; meta.target: ternary; score[3:0]: ternary @name("mark"); }
        actions = { load; store; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_READ, _, 0): load();
            (JOB_PROBE, ticket, _): load();
            (JOB_FILL, ticket, _): store();
        }
    }
    apply { access.apply(); }
}

#define DECLARE_WAY(n) \
    Way(n + 1) way##n; \
    ValueHalf(n + 1) high##n; \
    ValueHalf(n + 1) low##n; \
    bucket_t bucket##n; \
    DECLARE_BUCKET(n, bucket##n) \
    bit<32> score##n; \
    bit<32> age##n; \
    @hidden action find_age##n() { age##n = meta.top - score##n; } \
    @hidden action keep_oldest##n() { meta.oldest = max(meta.oldest, age##n); }
#define APPLY_WAY(n) \
    FIND_BUCKET(n) \
    way##n.apply(hdr.squid.key[127:96], meta, bucket##n, score##n, hdr.sample.score##n); \
    high##n.apply(given_high, hdr.value.bytes[31:16], meta, bucket##n, score##n); \
    low##n.apply(given_low, hdr.value.bytes[15:0], meta, bucket##n, score##n); \
    if (score##n[3:0] == 0) { meta.found = true; } \
    find_age##n(); \
    keep_oldest##n();

control Ways(inout headers_t hdr, inout metadata_t meta) {
    EACH_WAY(DECLARE_WAY)
    // Copies, so that one way's load does not hold up the next way's store.
    bit<16> given_high = hdr.value.bytes[31:16];
    bit<16> given_low = hdr.value.bytes[15:0];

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
        key = { meta.job: ternary; hdr.squid.ticket: ternary; }
        actions = { add_value; show_value; NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_READ, _): add_value();
            (JOB_PROBE, NO_TICKET): NoAction();
            (JOB_PROBE, _): show_value();
        }
    }

    apply {
        value_room.apply();
        EACH_WAY(APPLY_WAY)
        Returns.apply(hdr, meta, bucket0);
    }
}
