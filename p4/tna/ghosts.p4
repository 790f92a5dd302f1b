// A count that every packet reads, for the probes' answers.
#define TALLY(Name, condition) \
    control Name(inout bit<32> sampled, in metadata_t meta) { \
        Register<bit<32>, bit<1>>(1) total; \
        RegisterAction<bit<32>, bit<1>, bit<32>>(total) add = { \
            void apply(inout bit<32> count, out bit<32> result) { \
                if (condition) { count = count + 1; } \
                result = count; \
            } \
        }; \
        @hidden action tally() { sampled = add.execute(0); } \
        apply { tally(); } \
    }
TALLY(Misses, meta.job == JOB_FILL)
TALLY(Recalls, meta.was_recall == 1)

// A hit's own action adds its bonus. Every job needs the top, for ages or for an emptied slot.
control StartScores(in squid_h squid, inout metadata_t meta) {
    @hidden action score_from_now(bit<32> lead) {
        meta.new_score = meta.now + lead;
        meta.top = meta.now + TOP_LEAD;
        meta.oldest = meta.settings.level;
    }
    @hidden table scoring {
        key = { meta.job: ternary; squid.ticket: ternary; }
        actions = { score_from_now; }
        const entries = {
            (JOB_FILL, RECALLED_TICKET &&& RECALLED_TICKET): score_from_now(GHOST_BONUS);
            (_, _): score_from_now(0);
        }
    }

    apply {
        scoring.apply();
    }
}

// Which of a bucket's eight ghost cells is the key's: the top bits of way 1's hash.
control FindGhost(in squid_h squid, inout metadata_t meta) {
    Hash<bit<32>>(HashAlgorithm_t.CRC32) crc;
    @hidden action find_cell() {
        meta.ghost_cell = crc.get({ squid.key, squid.key_length, 32w0 })[31:29];
    }

    apply {
        find_cell();
    }
}

// Remembers the keys that have missed. One that misses again while it is remembered is a recall.
control Ghosts(inout headers_t hdr, inout metadata_t meta, in bucket_t first_bucket) {
    Register<bit<16>, bit<(BUCKET_BITS + 3)>>(GHOSTS_PER_BUCKET * BUCKETS) ghosts;
    RegisterAction<bit<16>, bit<(BUCKET_BITS + 3)>, bit<1>>(ghosts) compare_ghost = {
        void apply(inout bit<16> ghost, out bit<1> known) {
            known = 0;
            if (ghost == meta.fingerprint) { known = 1; }
        }
    };
    RegisterAction<bit<16>, bit<(BUCKET_BITS + 3)>, bit<1>>(ghosts) write_ghost = {
        void apply(inout bit<16> ghost, out bit<1> known) {
            known = 0;
            if (ghost == meta.fingerprint) { known = 1; }
            ghost = meta.fingerprint;
        }
    };
#define GHOST_CELL (first_bucket[BUCKET_BITS - 1:0] ++ meta.ghost_cell)
    @hidden action look() { meta.recalled = compare_ghost.execute(GHOST_CELL); }
    @hidden action remember() { meta.was_recall = write_ghost.execute(GHOST_CELL); }

    @hidden table access {
        key = { meta.job: ternary; }
        actions = { look; remember; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = { JOB_READ: look(); JOB_FILL: remember(); }
    }

    @hidden action raise_level() { meta.oldest = meta.oldest - GHOST_BONUS; }
    @hidden table favour {
        key = { meta.recalled: ternary; }
        actions = { raise_level; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = { 1: raise_level(); }
    }

    apply {
        access.apply();
        favour.apply();
        Misses.apply(hdr.sample.misses, meta);
        Recalls.apply(hdr.sample.recalls, meta);
    }
}
