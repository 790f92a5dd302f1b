// Stands before a frame that is on its way to another pipe.
header steering_h {
    @padding bit<7> unused;
    port_t first_port;
}

const bit<16> HIT_LENGTH = BARE_LENGTH + VALUE_BYTES;
header value_h {
    bit<(8 * VALUE_BYTES)> bytes;
}

// The parser cannot tell a frame's last four bytes from its FCS, and sums only what it parses. So it
// reads this far past a value: enough to know that the value is whole, and to cover a CAS number.
#define MARGIN_BYTES 8
header margin_h {
    bit<(8 * MARGIN_BYTES)> bytes;
}

struct headers_t {
    steering_h steering;
    DATAGRAM_HEADERS
    value_h value;
    margin_h margin;
    sample_h sample;
}
