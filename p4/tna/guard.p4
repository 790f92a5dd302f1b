// The two ends of way 0's hash.
control HashKey(in squid_h squid, inout metadata_t meta) {
    Hash<bit<16>>(HashAlgorithm_t.CRC32) low_crc;
    Hash<bit<32>>(HashAlgorithm_t.CRC32) whole_crc;

    @hidden action find_stripe() { meta.stripe = low_crc.get({ squid.key, squid.key_length }); }
    @hidden action find_fingerprint() {
        meta.fingerprint = whole_crc.get({ squid.key, squid.key_length })[31:16];
    }

    apply {
        find_stripe();
#ifndef RULE_PAPER
        find_fingerprint();
#endif
    }
}

// Coherence. A miss is stamped with the count of writes and acknowledgements that have passed for
// its key's stripe. Its reply may fill only if the count is still the same.
control Guard(in squid_h squid, inout metadata_t meta) {
    Register<bit<32>, bit<STRIPE_BITS>>(1 << STRIPE_BITS) stripes;
    RegisterAction<bit<32>, bit<STRIPE_BITS>, bit<32>>(stripes) read_stripe = {
        void apply(inout bit<32> writes, out bit<32> result) { result = writes + meta.settings.epoch; }
    };
    RegisterAction<bit<32>, bit<STRIPE_BITS>, bit<32>>(stripes) add_write = {
        void apply(inout bit<32> writes) { writes = writes + 1; }
    };
    @hidden action stamp() { meta.stamp = read_stripe.execute(meta.stripe[STRIPE_BITS - 1:0]); }
    @hidden action count_write() { add_write.execute(meta.stripe[STRIPE_BITS - 1:0]); }
    BY_JOB(stripe_access, JOB_DROP, count_write, stamp)

#ifndef COMPACT
    Register<bit<32>, bit<1>>(1) generation;
    RegisterAction<bit<32>, bit<1>, bit<32>>(generation) read_generation = {
        void apply(inout bit<32> value, out bit<32> result) { result = value; }
    };
    RegisterAction<bit<32>, bit<1>, bit<32>>(generation) next_generation = {
        void apply(inout bit<32> value) { value = value + GENERATION_STEP; }
    };
    @hidden action current() { meta.generation = read_generation.execute(0); }
    @hidden action flush() { next_generation.execute(0); }
    BY_JOB(generation_access, JOB_FLUSH, flush, current)

    // A reply from before a flush fills under its old generation, which no read will match.
    @hidden action tag_as_carried() { meta.tag = squid.generation; }
    @hidden action tag_as_current() { meta.tag = meta.generation; }
    BY_JOB(tagging, JOB_FILL, tag_as_carried, tag_as_current)
    @hidden action add_length() { meta.tag[7:0] = squid.key_length; }
#endif

    @hidden action find_overshoot() {
        meta.overshoot = meta.probed_bucket |-| meta.settings.last_bucket[15:0];
    }
#ifdef RULE_GHOST
    @hidden action follow_ticket() { meta.target = squid.ticket & (RECALLED_TICKET - 1); }
#else
    @hidden action follow_ticket() { meta.target = squid.ticket; }
#endif
    @hidden action refuse_probe() { meta.target = OUT_OF_RANGE; }
    @hidden table targets {
        key = {
            meta.job: ternary;
            squid.ticket: range;
            squid.stamp[31:16]: ternary @name("high_bucket");
            meta.overshoot: ternary;
        }
        actions = { follow_ticket; refuse_probe; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_FILL, 1 .. WAYS, _, _): follow_ticket();
#ifdef RULE_GHOST
            (JOB_FILL, RECALLED_TICKET + 1 .. RECALLED_TICKET + WAYS, _, _): follow_ticket();
#endif
            (JOB_PROBE, 0 .. WAYS, 0, 0): follow_ticket();
            (JOB_PROBE, _, _, _): refuse_probe();
        }
    }

    apply {
        find_overshoot();
        stripe_access.apply();
#ifndef COMPACT
        generation_access.apply();
        tagging.apply();
        add_length();
#endif
        if (meta.job == JOB_PROBE || squid.stamp == meta.stamp) {
            targets.apply();
        } else {
            meta.overtaken = true;
        }
    }
}
