// What each of a way's registers gave: 1 for a match, or its contents for a probe.
struct way_t {
    bucket_t bucket;
    bit<32> front;
    bit<32> back;
    bit<32> tag;
    bit<32> age;
    // meta.top plus the ticket, which so ends up in the low bits of the age.
    bit<32> top;
}

// For table entries: the results of a way's front, back and tag.
#define MATCHED 1, 1, 1
#define ANY_WAY _, _, _
// What a tag gives when it is from before the last flush.
#define FLUSHED 2

struct words_t {
    bit<32> first;
    bit<32> second;
}

// Eight bytes of a key. A stateful ALU can compare two words, but give out only one.
control KeyPart(in bit<32> first, in bit<32> second, in bit<8> flags, in metadata_t meta,
                in bucket_t bucket, inout bit<32> result)(bit<8> ticket) {
    Register<words_t, bucket_t>(BUCKETS) words;
    RegisterAction<words_t, bucket_t, bit<32>>(words) compare_words = {
        void apply(inout words_t held, out bit<32> equal) {
            equal = 0;
            if (held.first == first && held.second == second) { equal = 1; }
        }
    };
    RegisterAction<words_t, bucket_t, bit<32>>(words) write_words = {
        void apply(inout words_t held) {
            held.first = first;
            held.second = second;
        }
    };
    RegisterAction<words_t, bucket_t, bit<32>>(words) read_first = {
        void apply(inout words_t held, out bit<32> word) { word = held.first; }
    };
    RegisterAction<words_t, bucket_t, bit<32>>(words) read_second = {
        void apply(inout words_t held, out bit<32> word) { word = held.second; }
    };

    @hidden action compare() { result = compare_words.execute(bucket); }
    @hidden action install() { write_words.execute(bucket); }
    @hidden action show_first() { result = read_first.execute(bucket); }
    @hidden action show_second() { result = read_second.execute(bucket); }

    @hidden table access {
        key = { meta.job: ternary; meta.target: ternary; flags: ternary; }
        actions = { compare; install; show_first; show_second; NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_PROBE, _, 0 &&& FLAG_SECOND_HALF): show_first();
            (JOB_PROBE, _, _): show_second();
            (JOB_FILL, ticket, _): install();
            (JOB_FILL, NO_TICKET, _): NoAction();
            (_, _, _): compare();
        }
    }

    apply {
        access.apply();
    }
}

// One of a key's WAYS possible slots. `ticket` is its number, from 1.
control Way(in squid_h squid, in metadata_t meta, inout way_t way, inout bit<32> sampled)(bit<8> ticket) {
    KeyPart(ticket) front;
    KeyPart(ticket) back;

    Register<bit<32>, bucket_t>(BUCKETS) tags;
    RegisterAction<bit<32>, bucket_t, bit<32>>(tags) compare_tag = {
        void apply(inout bit<32> tag, out bit<32> verdict) {
            verdict = 0;
            if (tag == meta.tag) {
                verdict = 1;
            } else if (tag < meta.generation) {
                verdict = FLUSHED;
            }
        }
    };
    RegisterAction<bit<32>, bucket_t, bit<32>>(tags) clear_tag = {
        void apply(inout bit<32> tag, out bit<32> equal) {
            equal = 0;
            if (tag == meta.tag) {
                tag = EMPTY_TAG;
                equal = 1;
            }
        }
    };
    RegisterAction<bit<32>, bucket_t, bit<32>>(tags) write_tag = {
        void apply(inout bit<32> tag) { tag = meta.tag; }
    };
    RegisterAction<bit<32>, bucket_t, bit<32>>(tags) read_tag = {
        void apply(inout bit<32> tag, out bit<32> result) { result = tag; }
    };

    @hidden action confirm() { way.tag = compare_tag.execute(way.bucket); }
    @hidden action drop() { way.tag = clear_tag.execute(way.bucket); }
    @hidden action install() { write_tag.execute(way.bucket); }
    @hidden action show_tag() { way.tag = read_tag.execute(way.bucket); }

    @hidden table tag_access {
        key = {
            meta.job: ternary;
            meta.target: ternary;
            way.front[0:0]: ternary @name("front_matched");
            way.back[0:0]: ternary @name("back_matched");
        }
        actions = { confirm; drop; install; show_tag; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_PROBE, _, _, _): show_tag();
            (JOB_FILL, ticket, _, _): install();
            (JOB_DROP, _, 1, 1): drop();
            // A fill of another way: a key never has two copies.
            (JOB_FILL, _, 1, 1): drop();
            (_, _, _, _): confirm();
        }
    }

    Register<bit<32>, bucket_t>(BUCKETS) scores;
#ifdef RULE_GHOST
    RegisterAction<bit<32>, bucket_t, bit<32>>(scores) add_bonus = {
        void apply(inout bit<32> score) {
            if ((int<32>)score - (int<32>)meta.new_score < 0) {
                score = meta.new_score + GHOST_BONUS;
            } else if ((int<32>)score - (int<32>)meta.new_score < (int<32>)(2 * GHOST_BONUS)) {
                score = score + GHOST_BONUS;
            }
        }
    };
#else
    RegisterAction<bit<32>, bucket_t, bit<32>>(scores) read_score = {
        void apply(inout bit<32> score, out bit<32> result) { result = score; }
    };
#endif
    RegisterAction<bit<32>, bucket_t, bit<32>>(scores) read_age = {
        void apply(inout bit<32> score, out bit<32> age) { age = way.top - score; }
    };
    RegisterAction<bit<32>, bucket_t, bit<32>>(scores) write_score = {
        void apply(inout bit<32> score) { score = meta.new_score; }
    };
    RegisterAction<bit<32>, bucket_t, bit<32>>(scores) sink_score = {
#ifdef RULE_GHOST
        // From the top, since a fill's new score may include a bonus.
        void apply(inout bit<32> score) { score = way.top - (HEADROOM + EMPTY_LAG + (bit<32>)ticket); }
#else
        void apply(inout bit<32> score) { score = meta.new_score - EMPTY_LAG; }
#endif
    };

    @hidden action rank() { way.age = read_age.execute(way.bucket); }
    @hidden action rank_as_empty() { way.age = HEADROOM + EMPTY_LAG + (bit<32>)ticket; }
#ifdef RULE_GHOST
    @hidden action hit() { add_bonus.execute(way.bucket); }
    // A register has only four actions, so a probe gets ages in place of scores.
    @hidden action sample() { sampled = read_age.execute(way.bucket); }
#else
    @hidden action sample() { sampled = read_score.execute(way.bucket); }
#endif
    @hidden action rescore() { write_score.execute(way.bucket); }
    @hidden action sink() { sink_score.execute(way.bucket); }

    @hidden table score_access {
        key = {
            meta.job: ternary;
            meta.target: ternary;
            way.front[0:0]: ternary @name("front_matched");
            way.back[0:0]: ternary @name("back_matched");
            way.tag[1:0]: ternary @name("tag_verdict");
        }
#ifdef RULE_GHOST
        actions = { rank; rank_as_empty; sample; hit; rescore; sink; @defaultonly NoAction; }
#else
        actions = { rank; rank_as_empty; sample; rescore; sink; @defaultonly NoAction; }
#endif
        const default_action = NoAction();
        const entries = {
            (JOB_PROBE, _, _, _, _): sample();
            (JOB_FILL, ticket, _, _, _): rescore();
#ifdef RULE_GHOST
            (JOB_READ, _, MATCHED): hit();
#else
            (JOB_READ, _, MATCHED): rescore();
#endif
            (JOB_READ, _, _, _, FLUSHED): rank_as_empty();
            (JOB_READ, _, _, _, _): rank();
            (JOB_DROP, _, MATCHED): sink();
            (JOB_FILL, _, MATCHED): sink();
        }
    }

    apply {
        front.apply(squid.key[127:96], squid.key[95:64], squid.flags, meta, way.bucket, way.front);
        back.apply(squid.key[63:32], squid.key[31:0], squid.flags, meta, way.bucket, way.back);
        tag_access.apply();
        score_access.apply();
    }
}

#if WAYS != 4
#error "a key-value build for Tofino has four ways: a stage has four stateful ALUs"
#endif

#define DECLARE_WAY(n) \
    Way(n + 1) way##n; \
    way_t seen##n = { ... }; \
    DECLARE_BUCKET(n, seen##n.bucket) \
    @hidden action pick##n(bit<8> value_job) { \
        meta.value_job = value_job; \
        meta.found = true; \
        meta.slot_way = n; \
        meta.slot_bucket = seen##n.bucket; \
    } \
    @hidden action show_first##n() { \
        hdr.squid.generation = seen##n.tag; \
        hdr.squid.key[127:96] = seen##n.front; \
        hdr.squid.key[63:32] = seen##n.back; \
    } \
    @hidden action show_second##n() { \
        hdr.squid.key[95:64] = seen##n.front; \
        hdr.squid.key[31:0] = seen##n.back; \
    }
#define FIND_TOP(n) seen##n.top = meta.top + (n + 1);
#define APPLY_WAY(n) way##n.apply(hdr.squid, meta, seen##n, hdr.sample.score##n);
#define LIST_PICK(n) pick##n;
#define LIST_SHOW(n) show_first##n; show_second##n;
#define ANY_WAYS ANY_WAY, ANY_WAY, ANY_WAY, ANY_WAY
#define PICK_TARGET(n) \
    (JOB_FILL, n + 1, _, ANY_WAYS): pick##n(JOB_FILL); \
    (JOB_PROBE, n + 1, _, ANY_WAYS): pick##n(JOB_READ);
#define PICK_MATCH(n, ...) \
    (JOB_READ, _, _, __VA_ARGS__): pick##n(JOB_READ); \
    (JOB_RESTORE, _, false, __VA_ARGS__): pick##n(JOB_FILL); \
    (JOB_REFILL, _, false, __VA_ARGS__): pick##n(JOB_FILL); \
    (JOB_REFILL, _, true, __VA_ARGS__): pick##n(JOB_NONE); \
    (JOB_HOLD, _, _, __VA_ARGS__): pick##n(JOB_NONE); \
    (JOB_DROP, _, _, __VA_ARGS__): pick##n(JOB_NONE);
#define RESULT_KEY(field, name) field[0:0]: ternary @name(#name);
#define RESULT_KEYS(n) \
    RESULT_KEY(seen##n.front, front##n) \
    RESULT_KEY(seen##n.back, back##n) \
    RESULT_KEY(seen##n.tag, tag##n)
#define SHOW_TARGET(n) \
    (JOB_PROBE, n + 1, 0 &&& FLAG_SECOND_HALF): show_first##n(); \
    (JOB_PROBE, n + 1, _): show_second##n();

control Ways(inout headers_t hdr, inout metadata_t meta) {
    EACH_WAY(DECLARE_WAY)

    @hidden table slots {
        key = {
            meta.job: ternary;
            meta.target: ternary;
            meta.overtaken: ternary;
            EACH_WAY(RESULT_KEYS)
        }
        actions = { EACH_WAY(LIST_PICK) @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = {
            EACH_WAY(PICK_TARGET)
            PICK_MATCH(0, MATCHED, ANY_WAY, ANY_WAY, ANY_WAY)
            PICK_MATCH(1, ANY_WAY, MATCHED, ANY_WAY, ANY_WAY)
            PICK_MATCH(2, ANY_WAY, ANY_WAY, MATCHED, ANY_WAY)
            PICK_MATCH(3, ANY_WAY, ANY_WAY, ANY_WAY, MATCHED)
        }
    }

    @hidden table probed_slot {
        key = { meta.job: ternary; meta.target: ternary; hdr.squid.flags: ternary; }
        actions = { EACH_WAY(LIST_SHOW) @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = { EACH_WAY(SHOW_TARGET) }
    }

    @hidden action find_tops() { EACH_WAY(FIND_TOP) }
    @hidden action compare_pairs() {
        seen0.age = max(seen0.age, seen1.age);
        seen2.age = max(seen2.age, seen3.age);
    }
    @hidden action compare_winners() { seen0.age = max(seen0.age, seen2.age); }
    @hidden action compare_level() { meta.oldest = max(meta.oldest, seen0.age); }

    apply {
        EACH_WAY(FIND_BUCKET)
#ifdef RULE_GHOST
        FindGhost.apply(hdr.squid, meta);
#endif
        find_tops();
        EACH_WAY(APPLY_WAY)
        slots.apply();
#ifdef RULE_GHOST
        Ghosts.apply(hdr, meta, seen0.bucket);
#endif
        probed_slot.apply();
        Returns.apply(hdr, meta, seen0.bucket);
        compare_pairs();
        compare_winners();
        compare_level();
    }
}
