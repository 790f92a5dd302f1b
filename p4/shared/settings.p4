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

control Settings(in port_t ingress_port, out settings_t current) {
    NAMED(configure)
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

    NAMED(settings) table settings {
#if PIPES > 1
        // P4Runtime writes all pipes alike, and each needs settings of its own.
        key = { ingress_port: ternary @name("arrival"); }
#endif
        actions = { configure; }
        default_action = configure(UNCONFIGURED);
        size = PIPES;
    }

    apply {
        settings.apply();
    }
}
