// A stateful ALU gives out 32 bits, so each word of a value has a register of its own.
#define VALUE_CELLS(Name, cell_t) \
    control Name(inout cell_t field, in metadata_t meta) { \
        Register<cell_t, slot_t>(WAYS * BUCKETS) cells; \
        RegisterAction<cell_t, slot_t, cell_t>(cells) read = { \
            void apply(inout cell_t cell, out cell_t result) { result = cell; } \
        }; \
        RegisterAction<cell_t, slot_t, cell_t>(cells) write = { \
            void apply(inout cell_t cell) { cell = field; } \
        }; \
        @hidden action load() { field = read.execute(SLOT); } \
        @hidden action store() { write.execute(SLOT); } \
        @hidden table access { \
            key = { meta.value_job: ternary; } \
            actions = { load; store; @defaultonly NoAction; } \
            const default_action = NoAction(); \
            const entries = { JOB_READ: load(); JOB_FILL: store(); } \
        } \
        apply { access.apply(); } \
    }

// Controls cannot be generic.
VALUE_CELLS(ValueWord, bit<32>)
VALUE_CELLS(ValueLength, bit<8>)

#define DECLARE_WORD(n) ValueWord() word##n;
#define APPLY_WORD(n) word##n.apply(hdr.value.bytes[32 * n + 31:32 * n], meta);

control Values(inout headers_t hdr, in metadata_t meta) {
    EACH_WORD(DECLARE_WORD)

    apply {
        // The words do not wait for the mark, so for a held slot they go to a header that is not sent.
        if (meta.held == 0 || meta.job == JOB_PROBE) {
            if (meta.value_job == JOB_READ) {
                hdr.value.setValid();
                hdr.squid.value_length[15:8] = 0;
            }
            ValueLength.apply(hdr.squid.value_length[7:0], meta);
        }
        EACH_WORD(APPLY_WORD)
    }
}
