// Coherence. A miss is stamped with its stripe's count, which every write and acknowledgement moves.
// Its reply may fill only if the count is still the same. A write's lease is its stamp, and
// outlives the small steps of earlier writes' acknowledgements, but no write or flush.
control Guard(inout squid_h squid, inout metadata_t meta) {
    NAMED(stripes) register<bit<32>>(1 << STRIPE_BITS) stripes;
    NAMED(generation) register<bit<32>>(1) generation;

    apply {
        generation.read(meta.generation, 0);
        hash(meta.hash, HashAlgorithm.crc32, 32w0, { squid.key, squid.key_length }, 64w1 << 32);
        bit<32> stripe = meta.hash & ((1 << STRIPE_BITS) - 1);
        bit<32> writes;
        stripes.read(writes, stripe);
        bit<32> stamp = writes + meta.settings.epoch;
        meta.tag = meta.generation;

        if (meta.job == JOB_READ) {
            squid.stamp = stamp;
            squid.generation = meta.generation;
        } else if (meta.job == JOB_FILL || meta.job == JOB_RESTORE) {
            meta.overtaken = squid.stamp != stamp;
            // A reply from before a flush fills under its old generation, which no read will match.
            meta.tag = squid.generation;
        } else if (meta.job == JOB_REFILL) {
            meta.overtaken = stamp + meta.generation - squid.stamp >= WRITE_STEP;
            stripes.write(stripe, writes + 1);
        } else if (meta.job == JOB_DROP || meta.job == JOB_HOLD) {
            meta.lease = stamp + meta.generation + WRITE_STEP;
            stripes.write(stripe, writes + WRITE_STEP);
        } else if (meta.job == JOB_FLUSH) {
            generation.write(0, meta.generation + GENERATION_STEP);
        }
        meta.tag = meta.tag + (bit<32>)squid.key_length;
    }
}
