// The same as running the key's CRC on over four more zero bytes.
#define NEXT_WAY_HASH(next, last) \
    hash(next, HashAlgorithm.crc32, 32w0, { last[7:0], last[15:8], last[23:16], last[31:24] }, 64w1 << 32)

control StartLookup(inout headers_t hdr, inout metadata_t meta) {
    apply {
        meta.target = hdr.squid.ticket;
#ifdef RULE_GHOST
        if (meta.job == JOB_FILL && meta.target & RECALLED_TICKET != 0) {
            meta.target = meta.target - RECALLED_TICKET;
            meta.recalled = true;
        }
#endif
        if (meta.job == JOB_PROBE) {
            // A release build of BMv2 does not check register indices.
            meta.visits_ways = hdr.squid.stamp <= meta.settings.last_bucket
                && hdr.squid.ticket <= WAYS;
            if (meta.visits_ways) { hdr.sample.setValid(); }
        } else if (meta.job == JOB_FILL) {
            meta.visits_ways = !meta.overtaken && meta.target != NO_TICKET && meta.target <= WAYS;
        } else {
            meta.visits_ways = meta.job != JOB_FLUSH && !(meta.job == JOB_RESTORE && meta.overtaken);
        }
#ifndef RULE_PAPER
        meta.oldest = meta.settings.level;
#endif
    }
}

// One of a key's WAYS possible slots. `ticket` is its number, from 1.
control Way(in squid_h squid, inout metadata_t meta, out bit<32> sampled_score)(bit<8> ticket) {
    register<bit<128>>(BUCKETS) keys;
    register<bit<32>>(BUCKETS) tags;
    register<bit<32>>(BUCKETS) scores;
    Score() rule;

    apply {
        bit<32> bucket = squid.stamp;
        if (meta.job != JOB_PROBE) {
            hash(bucket, HashAlgorithm.identity, 32w0, { meta.hash }, meta.settings.last_bucket + 1);
        }
#ifndef RULE_PAPER
        NEXT_WAY_HASH(meta.hash, meta.hash);
#endif

        bit<128> key;
        bit<32> tag;
        bit<32> score;
        keys.read(key, bucket);
        tags.read(tag, bucket);
        scores.read(score, bucket);
        sampled_score = score;
        // A flushed slot keeps its score, so it is ranked as if it had just been emptied.
        bit<32> age = tag < meta.generation ? HEADROOM + EMPTY_LAG : meta.now + HEADROOM - score;
        bit<32> slot = (bit<32>)(ticket - 1) * BUCKETS + bucket;

        if (meta.job == JOB_PROBE) {
            if (squid.ticket == ticket) {
                meta.probed_key = key;
                meta.probed_tag = tag;
                meta.slot = slot;
            }
        } else if (meta.job == JOB_FILL && meta.target == ticket) {
            keys.write(bucket, squid.key);
            tags.write(bucket, meta.tag);
            bit<32> lead = 0;
            rule.apply(meta, bucket, 0, lead);
            scores.write(bucket, meta.now + lead);
            meta.slot = slot;
        } else if (key == squid.key && tag == meta.tag) {
            meta.found = true;
            if (meta.job != JOB_FILL) { meta.slot = slot; }
            if (meta.job == JOB_READ) {
                bit<32> lead = HEADROOM |-| age;
                rule.apply(meta, bucket, age |-| HEADROOM, lead);
                scores.write(bucket, meta.now + lead);
            } else if (meta.job == JOB_DROP || meta.job == JOB_FILL) {
                // A fill of another way too: a key never has two copies.
                tags.write(bucket, EMPTY_TAG);
                scores.write(bucket, meta.now - EMPTY_LAG);
            }
#ifdef RULE_PAPER
        } else if (meta.oldest == 0 && age >= meta.now + HEADROOM - meta.settings.level) {
            meta.oldest = (bit<32>)ticket;
#else
        } else if (age + (bit<32>)ticket > meta.oldest) {
            meta.oldest = age + (bit<32>)ticket;
#endif
        }
    }
}
