// Counts the keys that are read again soon after a miss. The controller tunes the policy by it.
control Returns(inout sample_h sample, in metadata_t meta) {
    NAMED(watches) register<bit<16>>(WATCHES) watches;
    NAMED(returns) register<bit<32>>(1) returns;

    apply {
        bit<32> cell;
        hash(cell, HashAlgorithm.identity, 32w0, { meta.hash }, meta.settings.last_bucket + 1);
        cell = cell >> 2;
        bit<16> fingerprint = meta.hash[31:16];
        bit<16> watched;
        watches.read(watched, cell);
        bit<32> total;
        returns.read(total, 0);
        sample.returns = total;

        if (meta.job == JOB_FILL) {
            watches.write(cell, fingerprint);
        } else if (meta.job == JOB_READ && watched == fingerprint && watched != 0) {
            watches.write(cell, 0);
            returns.write(0, total + 1);
        }
    }
}
