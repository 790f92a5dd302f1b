// What a translated program calls: the C side of c-language.ts.

// No datagram of ours is longer, nor are all of a program's headers.
#define FRAME_BYTES 2048

// The stack has only 512 bytes.
struct scratch {
    // This CPU's part of each counter. kernel-program.ts reads them here.
    struct { u64 packets, bytes; } counts[COUNTER_CELLS];
    u32 word[FIELD_WORDS];
    // Bytes of headers that came in, and that go out.
    u32 parsed, emitted;
    u32 found_row;
    // What a run with no lock puts off until it is known to be sound. Places count from 1, and 0 is none.
    u32 counter_place, lossy_place, lossy_value;
    u32 has_read_registers, fence;
    // The lengths of a reply that waits for p4squid_grow, and of its request. Its payload is in `frame`.
    u32 unsent, arrived;
    // These two go to the loader together. A frame for the CPU port has session 0.
    u32 clone_session;
    u8 frame[FRAME_BYTES];
};

struct memory {
    u32 word[MEMORY_WORDS];
    // That of a sequence lock: it advances before a packet's first write to a register, and after its last.
    u32 sequence;
};

struct run {
    struct xdp_md *context;
    struct scratch *scratch;
    const u32 *tables;
    struct memory *memory;
    int is_locked;
    u8 *start, *next, *end;
    u32 length;
    u32 local[FIELD_WORDS];
};

// The verifier does not follow a value through a map, so paths that differ only in it become one.
#define FORGOTTEN(field) (*(volatile u32 *)&run->scratch->field)
// Keeps clang from checking one copy of a number and using another.
#define OPAQUE(number) asm volatile("" : "+r"(number))

// BPF has no other barrier that every CPU obeys.
#define FENCE() __sync_lock_test_and_set(&run->scratch->fence, 0)
#define SEQUENCE (*(volatile u32 *)&run->memory->sequence)

// With no lock, a routine returns 1 to be run again with it. With the lock, that is a failure.
#define IN_RANGE(index, size) ({ \
    u64 at = index; \
    if (!__builtin_constant_p(at)) OPAQUE(at); \
    if (__builtin_expect(at >= size, 0)) return 1; \
    if (!__builtin_constant_p(at)) OPAQUE(at); \
    at; \
})

#define FIND_ROW(size, row_words, misfit) { \
    const u32 *first = row; \
    u64 tried = 0; \
    _Pragma("nounroll") for (; tried < size && (misfit); tried++) row += row_words; \
    FORGOTTEN(found_row) = tried; \
    row = first + IN_RANGE(FORGOTTEN(found_row), size + 1) * row_words; \
}

#define CELL(index, size, stride) \
    (run->scratch->has_read_registers = 1, run->memory->word + IN_RANGE(index, size) * stride)

#define BEFORE_WRITE { \
    if (!run->is_locked) return 1; \
    if (SEQUENCE % 2 == 0) { SEQUENCE++; FENCE(); } \
}

#define WRITE_LOSSY(word_, value) { \
    if (run->is_locked) word_ = value; \
    else if (FORGOTTEN(lossy_place)) return 1; \
    /* To store the same value would take the cache line from every other CPU. */ \
    else if (word_ != (value)) { \
        FORGOTTEN(lossy_place) = &word_ - run->memory->word + 1; \
        run->scratch->lossy_value = value; \
    } \
}

INLINE void add_count(struct run *run, u64 cell) {
    OPAQUE(cell);
    if (cell >= COUNTER_CELLS) return;
    run->scratch->counts[cell].packets++;
    run->scratch->counts[cell].bytes += run->length;
}

#define COUNT(first_cell, size, index) { \
    u32 cell = first_cell + IN_RANGE(index, size); \
    if (run->is_locked) add_count(run, cell); \
    else if (FORGOTTEN(counter_place)) return 1; \
    else FORGOTTEN(counter_place) = cell + 1; \
}

INLINE s64 clamp(s64 value, s64 most) {
    return value < 0 ? 0 : value > most ? most : value;
}

INLINE u32 read_bytes(const u8 *at, int count) {
    if (count == 4) return __builtin_bswap32(*(const u32 *)at);
    if (count == 1) return at[0];
    u32 half = __builtin_bswap16(*(const u16 *)at);
    return count == 2 ? half : half << 8 | at[2];
}

INLINE void write_bytes(u8 *at, int count, u32 word) {
    if (count == 4) *(u32 *)at = __builtin_bswap32(word);
    else if (count == 1) at[0] = word;
    else *(u16 *)at = __builtin_bswap16(count == 2 ? word : word >> 8);
    if (count == 3) at[2] = word;
}

// Points `next` at them.
INLINE int has_bytes(struct run *run, u32 at, int count) {
    run->next = run->start + (at & (FRAME_BYTES - 1));
    return run->next + count <= run->end;
}

// The first of the bytes is the word's lowest.
INLINE u32 add_to_crc(u32 crc, u32 word, int count) {
    u32 mixed = crc ^ word;
#define PART(byte) (byte < count ? crc_tables[(count - 1 - byte) & 3][(u8)(mixed >> 8 * byte)] : 0)
    return (count == 4 ? 0 : mixed >> 8 * count) ^ (PART(0) ^ PART(1)) ^ (PART(2) ^ PART(3));
}

INLINE u32 fold(u64 sum) {
    sum = (sum >> 32) + (u32)sum;
    sum = (sum >> 16) + (u16)sum;
    sum = (sum >> 16) + (u16)sum;
    return (sum >> 16) + (u16)sum;
}

INLINE u32 checksum(u64 sum) {
    return fold(sum) ^ 0xffff;
}

GLOBAL u32 sum_payload(struct xdp_md *context, u32 parsed) {
    const u8 *at = POINTER(context, data) + (parsed & (FRAME_BYTES - 1));
    const u8 *end = POINTER(context, data_end);
    u64 sum = 0;
    _Pragma("nounroll") for (int pair = 0; pair < FRAME_BYTES / 2 && at + 2 <= end; pair++, at += 2)
        sum += *(const u16 *)at;
    if (at + 1 <= end) sum += *at;
    return __builtin_bswap16(fold(sum));
}
