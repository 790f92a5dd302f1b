#if VALUE_BYTES > 128
// Every reply has 128 bytes of value, with its padding. What a longer one has after those is its
// rest. That comes in pieces, one for each bit that is set in its length, so no byte is added to it.
// p4c takes no field of 512 bytes, so that bit has two.
#define WIDE
#define PADDED_BYTES 128
#define REST_LIMIT 1024
// A piece's name, its bit, its bytes, and the next one.
#define EACH_PIECE(line) \
    line(0, 512, 256, 1) line(1, 512, 256, 2) line(2, 256, 256, 3) line(3, 128, 128, 4) \
    line(4, 64, 64, 5) line(5, 32, 32, 6) line(6, 16, 16, 7) line(7, 8, 8, 8) line(8, 4, 4, 9) \
    line(9, 2, 2, 10) line(10, 1, 1, 11)
#else
#define PADDED_BYTES VALUE_BYTES
#define EACH_PIECE(line)
#endif

const bit<16> HIT_LENGTH = BARE_LENGTH + PADDED_BYTES;
typedef bit<(8 * PADDED_BYTES)> value_t;
header value_h {
    value_t bytes;
}

#define PIECE_TYPE(n, flag, size, next) header piece##n##_h { bit<(8 * size)> bytes; }
EACH_PIECE(PIECE_TYPE)

#define PIECE_HEADER(n, flag, size, next) piece##n##_h piece##n;
struct headers_t {
    DATAGRAM_HEADERS
    value_h value;
    EACH_PIECE(PIECE_HEADER)
    sample_h sample;
}

// A checksum leaves out the headers that are not valid.
#define PIECE_FIELD(n, flag, size, next) , hdr.piece##n.bytes
#define VALUE_FIELDS hdr.value.bytes EACH_PIECE(PIECE_FIELD)
