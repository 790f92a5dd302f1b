// Coherence. A miss is stamped with the count of writes and acknowledgements that have passed for
// its key's stripe. Its reply may fill only if the count is still the same.
control Guard(inout squid_h squid, inout metadata_t meta) {
    NAMED(stripes) register<bit<32>>(1 << STRIPE_BITS) stripes;
    NAMED(generation) register<bit<32>>(1) generation;

    apply {
        generation.read(meta.generation, 0);
        hash(meta.hash, HashAlgorithm.crc32, 32w0, { squid.key, squid.key_length }, 64w1 << 32);
        bit<32> stripe = meta.hash & ((1 << STRIPE_BITS) - 1);
        bit<32> writes;
        stripes.read(writes, stripe);

        if (meta.job == JOB_READ) {
            squid.stamp = writes + meta.settings.epoch;
            squid.generation = meta.generation;
        } else if (meta.job == JOB_FILL) {
            meta.overtaken = squid.stamp != writes + meta.settings.epoch;
        } else if (meta.job == JOB_DROP) {
            stripes.write(stripe, writes + 1);
        } else if (meta.job == JOB_FLUSH) {
            generation.write(0, meta.generation + GENERATION_STEP);
        }

        // A reply from before a flush fills under its old generation, which no read will match.
        meta.tag = meta.job == JOB_FILL ? squid.generation : meta.generation;
        meta.tag = meta.tag + (bit<32>)squid.key_length;
    }
}
