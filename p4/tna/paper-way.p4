// A compact way under the paper's rule. A stateful ALU takes two inputs, and max(now, score + bonus)
// needs both. So a key and its score have a register each. See docs/policy.md.

control Keys(in bit<32> wanted, in metadata_t meta, in bucket_t bucket, inout bool matched,
             inout bit<32> sampled)(bit<8> ticket) {
    Register<bit<32>, bucket_t>(BUCKETS) keys;
    RegisterAction<bit<32>, bucket_t, bool>(keys) compare_key = {
        void apply(inout bit<32> key, out bool equal) {
            equal = false;
            if (key == wanted) { equal = true; }
        }
    };
    RegisterAction<bit<32>, bucket_t, bool>(keys) clear_key = {
        void apply(inout bit<32> key, out bool equal) {
            equal = false;
            if (key == wanted) {
                key = 0;
                equal = true;
            }
        }
    };
    RegisterAction<bit<32>, bucket_t, bit<32>>(keys) write_key = {
        void apply(inout bit<32> key) { key = wanted; }
    };
    RegisterAction<bit<32>, bucket_t, bit<32>>(keys) read_key = {
        void apply(inout bit<32> key, out bit<32> result) { result = key; }
    };

    @hidden action compare() { matched = compare_key.execute(bucket); }
    @hidden action drop() { matched = clear_key.execute(bucket); }
    @hidden action install() { write_key.execute(bucket); }
    @hidden action show() { sampled = read_key.execute(bucket); }

    @hidden table access {
        key = { meta.job: ternary; meta.target: ternary; }
        actions = { compare; drop; install; show; NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_PROBE, _): show();
            (JOB_FILL, ticket): install();
            (JOB_FILL, NO_TICKET): NoAction();
            // A fill of another way: a key never has two copies.
            (JOB_FILL, _): drop();
            (JOB_DROP, _): drop();
            (_, _): compare();
        }
    }

    apply {
        access.apply();
    }
}

// Signed, so that differences compare correctly when the clock wraps.
struct score_t {
    int<32> score;
    // A stateful ALU cannot add its two inputs, so the clock is the floor plus this copy.
    int<32> bonus;
}

// For a key that it does not hold, a way gives its score's height above the water.
control Scores(in metadata_t meta, in bucket_t bucket, in bool matched, inout bit<32> height,
               inout bit<32> sampled)(bit<8> ticket) {
    Register<score_t, bucket_t>(BUCKETS) scores;
    RegisterAction<score_t, bucket_t, bit<32>>(scores) add_hit = {
        void apply(inout score_t held) {
            // With two results to choose from, a score that would pass the cap can only stay.
            if (held.score - (int<32>)meta.floor <= 0) {
                held.score = held.bonus + (int<32>)meta.floor;
            } else if (held.score - (int<32>)meta.floor <= (int<32>)HEADROOM) {
                held.score = held.score + (int<32>)meta.settings.bonus;
            }
            held.bonus = (int<32>)meta.settings.bonus;
        }
    };
    RegisterAction<score_t, bucket_t, bit<32>>(scores) read_score = {
        void apply(inout score_t held, out bit<32> result) { result = (bit<32>)held.score; }
    };
    RegisterAction<score_t, bucket_t, bit<32>>(scores) write_score = {
        void apply(inout score_t held) {
            held.score = (int<32>)meta.floor;
            held.bonus = (int<32>)meta.settings.bonus;
        }
    };
    RegisterAction<score_t, bucket_t, bit<32>>(scores) sink_score = {
        void apply(inout score_t held) { held.score = (int<32>)meta.floor - (int<32>)EMPTY_LAG; }
    };

    @hidden action hit() { add_hit.execute(bucket); }
    @hidden action rank() { height = read_score.execute(bucket) - meta.surface; }
    @hidden action sample() { sampled = read_score.execute(bucket); }
    @hidden action install() { write_score.execute(bucket); }
    @hidden action sink() { sink_score.execute(bucket); }

    @hidden table access {
        key = { meta.job: ternary; meta.target: ternary; matched: ternary; }
        actions = { hit; rank; sample; install; sink; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_READ, _, true): hit();
            (JOB_READ, _, false): rank();
            (JOB_PROBE, NO_TICKET, _): sample();
            (JOB_FILL, ticket, _): install();
            (JOB_FILL, _, true): sink();
            (JOB_DROP, _, true): sink();
        }
    }

    apply {
        access.apply();
    }
}

// One of a key's WAYS possible slots. `ticket` is its number, from 1.
control Way(in bit<32> wanted, in metadata_t meta, in bucket_t bucket, inout bool matched,
            inout bit<32> height, inout bit<32> sampled)(bit<8> ticket) {
    Keys(ticket) keys;
    Scores(ticket) scores;

    apply {
        keys.apply(wanted, meta, bucket, matched, sampled);
        scores.apply(meta, bucket, matched, height, sampled);
    }
}

// Notes the slot, if it is the packet's.
control Pick(in bool matched, in bucket_t bucket, inout metadata_t meta)(bit<8> ticket) {
    @hidden action pick() {
        meta.found = true;
        meta.slot_way = ticket - 1;
        meta.slot_bucket = bucket;
    }
    PICK_SLOT(matched, true)

    apply {
        choice.apply();
    }
}

// The victim is the first slot that is under water.
control Rank(in bit<32> height, inout bit<32> victim)(bit<8> ticket) {
    apply {
        if (height[31:31] == 1 && victim[3:0] == 0) { victim = (bit<32>)ticket; }
    }
}

#define DECLARE_LOOKUP(n) \
    Way(n + 1) way##n; \
    Pick(n + 1) pick##n; \
    Rank(n + 1) rank##n;
#define BUCKET(n) bucket
#define LOOK_UP(n, result) \
    way##n.apply(hdr.squid.key[127:96], meta, bucket, meta.matched##n, result, hdr.sample.score##n); \
    pick##n.apply(meta.matched##n, bucket, meta); \
    rank##n.apply(result, meta.oldest);
