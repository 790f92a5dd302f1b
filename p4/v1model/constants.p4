// What refills add to the shared constants. See "Refills" in docs/protocol.md.
#define REFILLS

// In the first of the header's reserved bytes.
const bit<16> ASK_KEEP = 0x1000;
const bit<8> FLAG_REFILL = 8;
// On a miss whose key has a slot, and lacks only its value.
const bit<8> HELD_TICKET = 0x20;
// In place of such a slot's value length.
const bit<16> NO_VALUE = 0xffff;
// What a write adds to its stripe. An acknowledgement that offers a refill adds 1.
const bit<32> WRITE_STEP = 16;

// A write whose key is to keep its slot, and its acknowledgement.
const bit<8> JOB_HOLD = 6;
const bit<8> JOB_REFILL = 7;
// The reply to a miss with a HELD_TICKET.
const bit<8> JOB_RESTORE = 8;
