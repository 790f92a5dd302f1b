#define RULE_NAME paper

// max(now, score + bonus). Its twin is simulator/switch/paper-array.ts.
control Score(in metadata_t meta, in bit<32> bucket, in bit<32> lag, inout bit<32> lead) {
    apply {
        lead = meta.job == JOB_FILL ? 0 : LEAST((lead + meta.settings.bonus) |-| lag, meta.settings.cap);
    }
}
