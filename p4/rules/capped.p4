#define RULE_NAME capped

// Hits add up, as far as the cap.
control Score(in metadata_t meta, in bit<32> bucket, in bit<32> lag, inout bit<32> lead) {
    apply {
        lead = meta.job == JOB_FILL ? 0 : LEAST(lead + meta.settings.bonus, meta.settings.cap);
    }
}
