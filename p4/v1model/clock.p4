// Keeps the clock, and calls the controller when a round is due.
control Clock(inout metadata_t meta) {
    NAMED(clock) register<bit<32>>(1) clock;
    NAMED(round_progress) register<bit<32>>(1) round_progress;

    apply {
        bit<32> ticks;
        clock.read(ticks, 0);
#ifdef RULE_PAPER
        if (meta.job == JOB_READ) {
#else
        if (meta.job == JOB_FILL) {
#endif
#ifdef RULE_GHOST
            ticks = ticks + meta.settings.tick;
#else
            ticks = ticks + TICK;
#endif
            clock.write(0, ticks);
        }
        meta.now = ticks + CLOCK_START;

        if (meta.job == JOB_FILL) {
            bit<32> misses;
            round_progress.read(misses, 0);
            misses = misses + 1;
            if (misses >= meta.settings.round_misses) {
                misses = 0;
                clone(CloneType.I2E, ROUND_DUE_SESSION);
            }
            round_progress.write(0, misses);
        }
    }
}
