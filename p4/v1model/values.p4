control Values(inout headers_t hdr, in metadata_t meta) {
    NAMED(values) register<value_t>(WAYS * BUCKETS) values;
    NAMED(value_lengths) register<bit<16>>(WAYS * BUCKETS) value_lengths;

    apply {
        if (meta.job == JOB_FILL) {
            values.write(meta.slot, hdr.value.bytes);
            value_lengths.write(meta.slot, hdr.squid.value_length);
        } else if (meta.job == JOB_READ && meta.found
                   || meta.job == JOB_PROBE && hdr.squid.ticket != NO_TICKET) {
            hdr.value.setValid();
            values.read(hdr.value.bytes, meta.slot);
            value_lengths.read(hdr.squid.value_length, meta.slot);
        }
    }
}
