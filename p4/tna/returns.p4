// Counts the keys that are read again soon after a miss. The controller tunes the policy by it.
control Returns(inout headers_t hdr, inout metadata_t meta, in bucket_t first_bucket) {
    Register<bit<16>, bit<14>>(WATCHES) watches;
    RegisterAction<bit<16>, bit<14>, bit<1>>(watches) write_watch = {
        void apply(inout bit<16> watched) { watched = meta.fingerprint; }
    };
    RegisterAction<bit<16>, bit<14>, bit<1>>(watches) check_watch = {
        void apply(inout bit<16> watched, out bit<1> returned) {
            returned = 0;
            if (watched == meta.fingerprint && watched != 0) {
                watched = 0;
                returned = 1;
            }
        }
    };
    @hidden action watch() { write_watch.execute(first_bucket[15:2]); }
    @hidden action check() { meta.returned = check_watch.execute(first_bucket[15:2]); }

    @hidden table watch_access {
        key = { meta.job: ternary; }
        actions = { watch; check; @defaultonly NoAction; }
        const default_action = NoAction();
        const entries = { JOB_FILL: watch(); JOB_READ: check(); }
    }

    Register<bit<32>, bit<1>>(1) returns;
    RegisterAction<bit<32>, bit<1>, bit<32>>(returns) add_return = {
        void apply(inout bit<32> total, out bit<32> result) {
            if (meta.returned == 1) { total = total + 1; }
            result = total;
        }
    };
    @hidden action count() { hdr.sample.returns = add_return.execute(0); }

    apply {
        watch_access.apply();
        count();
    }
}
