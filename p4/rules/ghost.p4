#define RULE_NAME ghost

// Hits add up, and a recall starts with one.
control Score(in metadata_t meta, in bit<32> bucket, in bit<32> lag, inout bit<32> lead) {
    apply {
        if (meta.job == JOB_FILL) {
            lead = meta.recalled ? GHOST_BONUS : 0;
        } else if (lead < 2 * GHOST_BONUS) {
            lead = lead + GHOST_BONUS;
        }
    }
}
