typedef bit<(8 * VALUE_BYTES)> value_t;

const bit<16> HIT_LENGTH = BARE_LENGTH + VALUE_BYTES;
header value_h {
    value_t bytes;
}

struct headers_t {
    DATAGRAM_HEADERS
    value_h value;
    sample_h sample;
}
