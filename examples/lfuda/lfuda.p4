// LFU with dynamic aging: the more hits a key has had, the further each one puts it ahead of the clock.
control Score(in metadata_t meta, in bit<32> bucket, in bit<32> lag, inout bit<32> lead) {
    // Each way has a Score of its own, and so its own registers.
    register<bit<32>>(BUCKETS) earnings;

    apply {
        lead = 0;
        if (meta.job == JOB_READ) {
            earnings.read(lead, bucket);
            lead = LEAST(lead + meta.settings.bonus, meta.settings.cap);
        }
        earnings.write(bucket, lead);
    }
}
