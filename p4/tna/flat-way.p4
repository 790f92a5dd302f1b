// A compact way under the flat rule. A key and its score share a register, since a stage holds only one that large.
struct entry_t {
    bit<32> key;
    bit<32> score;
}

// ORed into a way's stored scores, so that subtraction leaves its ticket in an age.
#define SCORE_MARK(ticket) (TICK - (bit<32>)ticket)

// A Tofino 2 register must fit in half of a stage's memory, so the largest ways come in two parts.
#if __TARGET_TOFINO__ == 2 && BUCKET_BITS == 16
#define PART_BITS 15
#else
#define PART_BITS BUCKET_BITS
#endif
typedef bit<PART_BITS> entry_index_t;

// A lookup gives 0 for a match, and otherwise the score, which its mark keeps from being 0.
control Entries(in bit<32> wanted, in metadata_t meta, in entry_index_t bucket, inout bit<32> score,
                inout bit<32> sampled)(bit<8> ticket) {
    Register<entry_t, entry_index_t>(1 << PART_BITS) slots;
    RegisterAction<entry_t, entry_index_t, bit<32>>(slots) look_up = {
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
    RegisterAction<entry_t, entry_index_t, bit<32>>(slots) clear = {
        void apply(inout entry_t held, out bit<32> result) {
            result = 0;
            if (held.key == wanted && held.key != 0) {
                held.key = 0;
                held.score = meta.new_score - EMPTY_LAG;
            } else {
                held.score = held.score | SCORE_MARK(ticket);
                result = held.score;
            }
        }
    };
    RegisterAction<entry_t, entry_index_t, bit<32>>(slots) write = {
        void apply(inout entry_t held) {
            held.key = wanted;
            held.score = meta.new_score;
        }
    };
    RegisterAction<entry_t, entry_index_t, bit<32>>(slots) read_key = {
        void apply(inout entry_t held, out bit<32> result) { result = held.key; }
    };

    @hidden action read() { score = look_up.execute(bucket); }
    @hidden action drop() { score = clear.execute(bucket); }
    @hidden action install() { write.execute(bucket); }
    // A register has only four actions. A probe's key is 0, so this clears nothing.
    @hidden action sample() { sampled = clear.execute(bucket); }
    // Nor is there one to compare without scoring, so the key is compared outside.
    @hidden action compare() { score = read_key.execute(bucket) ^ wanted; }
    @hidden action show_key() { sampled = read_key.execute(bucket); }

    @hidden table access {
        key = { meta.job: ternary; meta.target: ternary; }
        actions = { read; drop; install; sample; compare; show_key; NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_READ, _): read();
            (JOB_PROBE, NO_TICKET): sample();
            (JOB_PROBE, _): show_key();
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

// One of a key's WAYS possible slots. `ticket` is its number, from 1.
control Way(in bit<32> wanted, in metadata_t meta, in bucket_t bucket, inout bit<32> score,
            inout bit<32> sampled)(bit<8> ticket) {
    Entries(ticket) lower;
#if PART_BITS == BUCKET_BITS
    apply {
        lower.apply(wanted, meta, bucket[PART_BITS - 1:0], score, sampled);
    }
#else
    Entries(ticket) upper;
    apply {
        if (bucket[PART_BITS:PART_BITS] == 0) {
            lower.apply(wanted, meta, bucket[PART_BITS - 1:0], score, sampled);
        } else {
            upper.apply(wanted, meta, bucket[PART_BITS - 1:0], score, sampled);
        }
    }
#endif
}

// Notes the slot, if it is the packet's.
control Pick(in bit<32> score, in bucket_t bucket, in metadata_t meta, inout bool matched,
             inout bool found, inout bit<8> slot_way, inout bucket_t slot_bucket)(bit<8> ticket) {
    // Through a hash unit, since the ways' buckets are in more containers than an ALU reaches.
    Hash<bucket_t>(HashAlgorithm_t.IDENTITY) copy;
    @hidden action pick() {
        matched = true;
        found = true;
        slot_way = ticket - 1;
        slot_bucket = copy.get({ bucket });
    }
    PICK_SLOT(score, 0)

    apply {
        choice.apply();
    }
}

// Makes a way's result into an age, in place, and keeps the oldest.
control Rank(inout bit<32> score, inout metadata_t meta) {
    @hidden action find_age() { score = meta.top - score; }
    @hidden action keep_oldest() { meta.oldest = max(meta.oldest, score); }

    apply {
        find_age();
        keep_oldest();
    }
}

#define DECLARE_LOOKUP(n) \
    Way(n + 1) way##n; \
    Pick(n + 1) pick##n; \
    Rank() rank##n; \
    bucket_t bucket##n; \
    DECLARE_BUCKET(n, bucket##n)
#define BUCKET(n) bucket##n
#define LOOK_UP(n, result) \
    FIND_BUCKET(n) \
    way##n.apply(hdr.squid.key[127:96], meta, bucket##n, result, hdr.sample.score##n); \
    pick##n.apply(result, bucket##n, meta, meta.matched##n, meta.found, meta.slot_way, meta.slot_bucket); \
    rank##n.apply(result, meta);
