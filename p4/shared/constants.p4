// build-options.ts sets WAYS, BUCKETS, VALUE_BYTES, the RULE_ and the rest. The constants have
// twins in wire.ts and scores.ts.

#define QUOTED(text) #text

const bit<16> ETHERTYPE_IPV4 = 0x0800;
const bit<16> ETHERTYPE_VLAN = 0x8100;
const bit<8> PROTOCOL_UDP = 17;
const bit<8> REPLY_TTL = 64;

// "SQ".
const bit<16> MAGIC = 0x5351;
const bit<8> VERSION = 1;
// The key field holds a long key's digest. The switch takes it for the key.
#define DIGEST_VERSION 2

const bit<8> OP_GET = 1;
const bit<8> OP_SET = 2;
const bit<8> OP_DELETE = 3;
const bit<8> OP_INVALIDATE = 5;
const bit<8> OP_FLUSH = 6;
const bit<8> OP_PROBE = 7;
const bit<8> REPLY = 0x80;

const bit<8> STATUS_OK = 0;
const bit<8> STATUS_BAD_REQUEST = 5;

const bit<8> FLAG_FROM_SWITCH = 1;
const bit<8> FLAG_NO_CACHE = 2;
#define FLAG_SECOND_HALF 4
const bit<8> FLAG_REFILL = 8;
#define FLAG_LONG_KEYS 64
// In the first of the header's reserved bytes.
const bit<16> ASK_KEEP = 0x1000;

const bit<16> IPV4_BYTES = 20;
// The UDP length of a datagram that is our header alone.
const bit<16> BARE_LENGTH = 8 + 40;

// A compact build holds no lengths, so it caches only keys and values of exactly four bytes.
#ifdef COMPACT
#define KEY_LENGTHS 4 .. 4
#define VALUE_LENGTHS 4 .. 4
#define CONFIRMATION_FLAGS FLAG_FROM_SWITCH
#else
#define KEY_LENGTHS 1 .. 16
#define LONG_KEY_LENGTHS 17 .. 250
#define VALUE_LENGTHS 0 .. VALUE_BYTES
#define CONFIRMATION_FLAGS (FLAG_FROM_SWITCH | FLAG_LONG_KEYS)
#endif

#ifdef RULE_PAPER
const bit<32> TICK = 2;
#elif !defined(RULE_GHOST)
const bit<32> TICK = 16;
#endif
const bit<32> CLOCK_START = 1 << 30;
const bit<32> HEADROOM = 1 << 30;
const bit<32> EMPTY_LAG = 1 << 30;
#define GHOST_BONUS 32w0x8000000
#define GHOSTS_PER_BUCKET (2 * WAYS)
// Set in a ticket if the ghost table knew the key.
#define RECALLED_TICKET 0x10

// A slot's tag is the generation plus the key's length, so generations leave the low byte free.
const bit<32> GENERATION_STEP = 256;
const bit<32> EMPTY_TAG = 0;
const bit<8> NO_TICKET = 0;
// On a miss whose key has a slot, and lacks only its value. See "Refills" in docs/protocol.md.
const bit<8> HELD_TICKET = 0x20;

#define STRIPE_BITS 14
// What a write adds to its stripe. An acknowledgement that offers a refill adds 1.
const bit<32> WRITE_STEP = 16;
#define WATCHES ((BUCKETS + 3) / 4)
#define ROUND_DUE_SESSION 1

// Who a packet is from, as the roles table says.
const bit<8> ROLE_STRANGER = 0;
const bit<8> ROLE_CLIENT = 1;
const bit<8> ROLE_BACKEND = 2;
const bit<8> ROLE_CONTROLLER = 3;

// What the cache does with a packet.
const bit<8> JOB_NONE = 0;
const bit<8> JOB_READ = 1;
const bit<8> JOB_FILL = 2;
const bit<8> JOB_DROP = 3;
const bit<8> JOB_FLUSH = 4;
const bit<8> JOB_PROBE = 5;
// A write whose key is to keep its slot, and its acknowledgement.
const bit<8> JOB_HOLD = 6;
const bit<8> JOB_REFILL = 7;
// The reply to a miss with a HELD_TICKET.
const bit<8> JOB_RESTORE = 8;

// Cells of the events counter.
const bit<8> EVENT_HIT = 0;
const bit<8> EVENT_MISS = 1;
const bit<8> EVENT_FILL = 2;
const bit<8> EVENT_REFUSAL = 3;
const bit<8> EVENT_INVALIDATION = 4;
const bit<8> EVENT_OVERTAKEN = 5;
#define EVENTS 6
