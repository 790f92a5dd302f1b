// In place of the length, for a slot that has a key and no value.
const bit<16> NO_VALUE = 0xffff;

#define DECLARE_PIECE(n, flag, size, next) register<bit<(8 * size)>>(WAYS * BUCKETS) pieces##n;
#define WRITE_PIECE(n, flag, size, next) \
    if (hdr.piece##n.isValid()) { pieces##n.write(meta.slot, hdr.piece##n.bytes); }
#define READ_PIECE(n, flag, size, next) \
    if (meta.rest_length & flag != 0) { \
        hdr.piece##n.setValid(); \
        pieces##n.read(hdr.piece##n.bytes, meta.slot); \
    }

control Values(inout headers_t hdr, inout metadata_t meta) {
    NAMED(value_lengths) register<bit<16>>(WAYS * BUCKETS) value_lengths;
#ifdef WIDE
    register<bit<16>>(WAYS * BUCKETS) rest_lengths;
#endif
    NAMED(values) register<value_t>(WAYS * BUCKETS) values;
    EACH_PIECE(DECLARE_PIECE)

    apply {
        bool shows_slot = meta.job == JOB_PROBE && hdr.squid.ticket != NO_TICKET;
        bit<16> length = 0;
        if (meta.found || shows_slot) { value_lengths.read(length, meta.slot); }
        meta.held = length == NO_VALUE;
        bool brings_value = meta.job == JOB_REFILL || meta.job == JOB_RESTORE;

        if (meta.job == JOB_FILL || meta.found && brings_value && !meta.overtaken) {
            values.write(meta.slot, hdr.value.bytes);
            value_lengths.write(meta.slot, hdr.squid.value_length);
#ifdef WIDE
            rest_lengths.write(meta.slot, meta.rest_length);
#endif
            EACH_PIECE(WRITE_PIECE)
        } else if (meta.found && (meta.job == JOB_HOLD || meta.job == JOB_REFILL)) {
            value_lengths.write(meta.slot, NO_VALUE);
        } else if (meta.job == JOB_READ && meta.found && !meta.held || shows_slot) {
            hdr.value.setValid();
            values.read(hdr.value.bytes, meta.slot);
            // To a probe, a slot with no value is empty.
            hdr.squid.value_length = meta.held ? 0 : length;
            if (meta.held) { meta.probed_tag = EMPTY_TAG; }
#ifdef WIDE
            rest_lengths.read(meta.rest_length, meta.slot);
#endif
            EACH_PIECE(READ_PIECE)
        }
    }
}
