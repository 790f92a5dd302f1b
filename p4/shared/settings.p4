// What the controller sets. See ScoreSettings in scores.ts.
struct settings_t {
    bit<32> last_bucket;
    // Random for each pipeline, so that replies from before a restart cannot fill.
    bit<32> epoch;
#ifdef RULE_GHOST
    bit<32> tick;
#else
    bit<32> bonus;
    bit<32> cap;
#endif
    bit<32> level;
    bit<32> round_misses;
}

control Settings(out settings_t current) {
    @name(".configure")
#ifdef RULE_GHOST
    action configure(bit<32> last_bucket, bit<32> epoch, bit<32> tick, bit<32> level, bit<32> round_misses) {
        current = { last_bucket, epoch, tick, level, round_misses };
    }
#define UNCONFIGURED 0, 0, 0, 0, 0
#else
    action configure(bit<32> last_bucket, bit<32> epoch, bit<32> bonus, bit<32> cap, bit<32> level,
                     bit<32> round_misses) {
        current = { last_bucket, epoch, bonus, cap, level, round_misses };
    }
#define UNCONFIGURED 0, 0, 0, 0, 0, 0
#endif

    @name(".settings") table settings {
        actions = { configure; }
        default_action = configure(UNCONFIGURED);
        size = 1;
    }

    apply {
        settings.apply();
    }
}
