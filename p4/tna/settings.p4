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
