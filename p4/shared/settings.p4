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
