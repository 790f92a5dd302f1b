// Remembers the keys that have missed. One that misses again while it is remembered is a recall.
control Ghosts(inout headers_t hdr, inout metadata_t meta) {
    NAMED(ghosts) register<bit<16>>(GHOSTS_PER_BUCKET * BUCKETS) ghosts;
    NAMED(misses) register<bit<32>>(1) misses;
    NAMED(recalls) register<bit<32>>(1) recalls;

    apply {
        bit<32> bucket;
        hash(bucket, HashAlgorithm.identity, 32w0, { meta.hash }, meta.settings.last_bucket + 1);
        bit<32> next_hash;
        NEXT_WAY_HASH(next_hash, meta.hash);
        bit<32> cell = bucket * GHOSTS_PER_BUCKET + (((next_hash >> 24) * GHOSTS_PER_BUCKET) >> 8);
        bit<16> ghost;
        ghosts.read(ghost, cell);
        misses.read(hdr.sample.misses, 0);
        recalls.read(hdr.sample.recalls, 0);

        if (meta.job == JOB_FILL) {
            ghosts.write(cell, meta.hash[31:16]);
            misses.write(0, hdr.sample.misses + 1);
            if (ghost == meta.hash[31:16]) { recalls.write(0, hdr.sample.recalls + 1); }
        } else if (meta.job == JOB_READ && ghost == meta.hash[31:16]) {
            meta.recalled = true;
            meta.oldest = meta.oldest - GHOST_BONUS;
        }
    }
}
