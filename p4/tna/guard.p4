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

// Coherence. A miss is stamped with its stripe's count, which every write and acknowledgement moves.
// Its reply may fill only if the count is still the same. A write's lease is its stamp, and
// outlives the small steps of earlier writes' acknowledgements, but no write or flush.
control Guard(in squid_h squid, inout metadata_t meta) {
    Register<bit<32>, bit<STRIPE_BITS>>(1 << STRIPE_BITS) stripes;
#define STRIPE_ACTION(name, step) \
    RegisterAction<bit<32>, bit<STRIPE_BITS>, bit<32>>(stripes) name##_stripe = { \
        void apply(inout bit<32> writes, out bit<32> result) { \
            result = writes + meta.settings.epoch; \
            writes = writes + step; \
        } \
    }; \
    @hidden action name() { meta.stamp = name##_stripe.execute(meta.stripe[STRIPE_BITS - 1:0]); }
    STRIPE_ACTION(stamp, 0)
    STRIPE_ACTION(count_refill, 1)
    STRIPE_ACTION(count_write, WRITE_STEP)
    @hidden table stripe_access {
        key = { meta.job: ternary; }
        actions = { stamp; count_refill; count_write; }
        const entries = {
            JOB_DROP: count_write();
            JOB_HOLD: count_write();
            JOB_REFILL: count_refill();
            _: stamp();
        }
    }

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
    @hidden table tagging {
        key = { meta.job: ternary; }
        actions = { tag_as_carried; tag_as_current; }
        const entries = { JOB_FILL: tag_as_carried(); JOB_RESTORE: tag_as_carried(); _: tag_as_current(); }
    }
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

    // A refill's stamp is a lease, so this overrules the test for an equal stamp.
    @hidden action find_lease_count() { meta.lease_count = meta.stamp + meta.generation; }
    @hidden action find_lease_age() { meta.lease_age = meta.lease_count - squid.stamp; }
    @hidden action judge(bool overtaken) { meta.overtaken = overtaken; }
    @hidden table leases {
        key = { meta.job: ternary; meta.lease_age: ternary; }
        actions = { judge; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = {
            (JOB_REFILL, 0 &&& ~(WRITE_STEP - 1)): judge(false);
            (JOB_REFILL, _): judge(true);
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
        find_lease_count();
        find_lease_age();
        leases.apply();
    }
}
