// Keeps the clock, and calls the controller when a round is due.
control Clock(inout metadata_t meta, inout MirrorType_t mirror_type) {
    Register<bit<32>, bit<1>>(1, CLOCK_START) clock;
    RegisterAction<bit<32>, bit<1>, bit<32>>(clock) read_clock = {
        void apply(inout bit<32> now, out bit<32> result) { result = now; }
    };
    RegisterAction<bit<32>, bit<1>, bit<32>>(clock) advance_clock = {
        void apply(inout bit<32> now, out bit<32> result) {
#ifdef RULE_GHOST
            now = now + meta.settings.tick;
#else
            now = now + TICK;
#endif
            result = now;
        }
    };
    @hidden action read() { meta.now = read_clock.execute(0); }
    @hidden action tick() { meta.now = advance_clock.execute(0); }

#ifdef RULE_PAPER
    BY_JOB(clock_access, JOB_READ, tick, read)

    @hidden action score_hit() {
        meta.floor = meta.now - meta.settings.bonus;
        meta.surface = meta.settings.level + 1;
    }
    @hidden action score_now() { meta.floor = meta.now; }
#else
    BY_JOB(clock_access, JOB_FILL, tick, read)

#ifndef RULE_GHOST
    @hidden action score_hit() {
        meta.new_score = meta.now + meta.settings.bonus;
        meta.top = meta.now + TOP_LEAD;
        meta.oldest = meta.settings.level;
    }
    @hidden action score_now() { meta.new_score = meta.now; }
#endif
#endif
#ifndef RULE_GHOST
    BY_JOB(scoring, JOB_READ, score_hit, score_now)
#endif

    Register<int<32>, bit<1>>(1) round_progress;
    RegisterAction<int<32>, bit<1>, bit<1>>(round_progress) add_miss = {
        void apply(inout int<32> misses, out bit<1> due) {
            if (misses + 1 >= (int<32>)meta.settings.round_misses) {
                misses = 0;
                due = 1;
            } else {
                misses = misses + 1;
                due = 0;
            }
        }
    };
    @hidden action count_miss() { meta.round_due = add_miss.execute(0); }
    BY_JOB(round_access, JOB_FILL, count_miss, NoAction)

    apply {
        clock_access.apply();
#ifndef RULE_GHOST
        scoring.apply();
#endif
        round_access.apply();
        if (meta.round_due == 1) {
            mirror_type = MIRROR_ROUND_DUE;
            meta.mirror_session = ROUND_DUE_SESSION;
        }
    }
}
