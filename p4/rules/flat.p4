#define RULE_NAME flat

// Every hit puts the score one bonus ahead of the clock.
control Score(in metadata_t meta, in bit<32> bucket, in bit<32> lag, inout bit<32> lead) {
    apply {
        lead = meta.job == JOB_FILL ? 0 : LEAST(meta.settings.bonus, meta.settings.cap);
    }
}
