// What a translated program calls: the C side of c-language.ts.

// No datagram of ours is longer, nor are all of a program's headers.
#define FRAME_BYTES 2048

// One for each CPU. The stack has only 512 bytes.
struct scratch {
    u32 word[FIELD_WORDS];
    // Bytes of headers that came in, and that go out.
    u32 parsed, emitted;
    u32 found_row;
    // The lengths of a reply that waits for p4squid_grow, and of its request. Its payload is in `frame`.
    u32 unsent, arrived;
    // These two go to the loader together. A frame for the CPU port has session 0.
    u32 clone_session;
    u8 frame[FRAME_BYTES];
};

struct run {
    struct xdp_md *context;
    struct scratch *scratch;
    const u32 *tables;
    u32 *memory;
    u8 *start, *next, *end;
    u32 length;
    u32 local[FIELD_WORDS];
};

// The verifier does not follow a value through a map, so paths that differ only in it become one.
#define FORGOTTEN(field) (*(volatile u32 *)&run->scratch->field)
// Keeps clang from checking one copy of a number and using another.
#define OPAQUE(number) asm volatile("" : "+r"(number))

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

#define COUNT(first_word, size, index) { \
    u64 *cell = (u64 *)(run->memory + first_word) + IN_RANGE(index, size); \
    cell[0]++; \
    cell[size] += run->length; \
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

// It is global so that the verifier goes through its loop once, and not once for each caller.
__attribute__((noinline)) u32 sum_payload(struct xdp_md *context, u32 parsed) {
    const u8 *at = (u8 *)(long)context->data + (parsed & (FRAME_BYTES - 1));
    const u8 *end = (u8 *)(long)context->data_end;
    u64 sum = 0;
    _Pragma("nounroll") for (int pair = 0; pair < FRAME_BYTES / 2 && at + 2 <= end; pair++, at += 2)
        sum += *(const u16 *)at;
    if (at + 1 <= end) sum += *at;
    return __builtin_bswap16(fold(sum));
}
