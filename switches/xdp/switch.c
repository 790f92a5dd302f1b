// A v1model switch around a translated program. It knows of ports and frames, and nothing of caches.
#include "kernel.h"
#include "constants.h"
#include "runtime.h"
#include "program.h"

struct tables {
    u32 unused;
    // The first is their version: 0 while the program is stopped, and odd while the loader writes them.
    u32 word[TABLE_WORDS];
    // Taking the lock must not take a table's cache line from the other CPUs.
    u32 gap[16];
    struct bpf_spin_lock lock;
};
struct journal { u8 byte[1 << 19]; };
// kernel-program.ts is the twin of these two.
#define PORT_PLACES 65536
struct port { u32 ifindex, number, can_grow, bad_checksums; };

MAP(tables, ARRAY, 1, u32 *key; struct tables *value;);
MAP(memory, ARRAY, 1, u32 *key; struct memory *value; int (*map_flags)[MAPPABLE];);
// The second is for packet-outs. Before Linux 6.3, an arriving frame can interrupt one.
MAP(per_cpu, PER_CPU_ARRAY, 2, u32 *key; struct scratch *value;);
// By ifindex, modulo their count. A hash map would take a tenth of a hit's time.
MAP(ports, ARRAY, PORT_PLACES, u32 *key; struct port *value;);
MAP(devices, DEVICE_MAP, DROP_PORT, u32 *key; u32 *value;);
MAP(to_loader, RING_BUFFER, 1 << 20);
// Only loaders use it.
MAP(journal, ARRAY, 1, u32 *key; struct journal *value;);

INLINE void *only_value(void *map) {
    u32 key = 0;
    return bpf_map_lookup_elem(map, &key);
}

#define POINT_AT(packet) (run->start = POINTER(packet, data), run->end = POINTER(packet, data_end))

// Each stage has a `run` of its own. What they share is in the scratch.
#define BEGIN(failure) \
    u32 lane = ingress_port == CPU_PORT; \
    struct tables *shared = only_value(&tables); \
    struct run state = { context, bpf_map_lookup_elem(&per_cpu, &lane), 0, only_value(&memory) }, *run = &state; \
    if (!shared || !run->scratch || !run->memory) return failure; \
    run->tables = shared->word; \
    POINT_AT(context); \
    run->length = run->end - run->start

// A helper takes no length of 0, and before Linux 6.8 the verifier learns nothing from `bytes != 0`.
#define IF_SOME(bytes, copy) { \
    u64 last = bytes - 1; \
    OPAQUE(last); \
    if (last < FRAME_BYTES) { OPAQUE(last); u64 some = last + 1; copy; } \
}

// Copies the frame's last bytes aside, and returns how many it took.
INLINE u64 set_aside(struct run *run, u32 from, u64 bytes) {
    OPAQUE(bytes);
    if (bytes > FRAME_BYTES) bytes = FRAME_BYTES;
    IF_SOME(bytes, bpf_xdp_load_bytes(run->context, from, run->scratch->frame, some));
    return bytes;
}

INLINE void tell_loader(struct run *run, u32 length) {
    u64 bytes = set_aside(run, 0, length);
    bpf_ringbuf_output(&to_loader, &run->scratch->clone_session, sizeof(u32) + bytes, 0);
}

INLINE int verdict_for(struct run *run, u32 ingress_port) {
    if (MULTICAST_GROUP) return bpf_redirect_map(&devices, 0, BROADCAST | EXCLUDE_INGRESS);
    if (EGRESS_PORT == ingress_port) return XDP_TX;
    // What the program does not forward is for Linux to deal with.
    return EGRESS_PORT == DROP_PORT ? XDP_PASS : bpf_redirect_map(&devices, EGRESS_PORT, XDP_DROP);
}

// Returns whether it found a bad checksum.
GLOBAL int receive(struct xdp_md *context, u32 ingress_port) {
    BEGIN(0);
    run->scratch->parsed = run->scratch->clone_session = run->scratch->unsent = 0;
    clear(run);
    INGRESS_PORT = ingress_port;
    parse(run);
    // Or clang would carry what the parser found in registers, and the verifier would follow each case.
    asm volatile("" ::: "memory");
    verify(run);
    // A program need not sum a payload, so an error says nothing of a frame that has one.
    return CHECKSUM_ERROR && run->scratch->parsed == run->length;
}

// Runs ingress with no lock, and returns whether that stands. It does if it writes no register but a lossy
// one, and if nothing that it read has changed meanwhile. If not, it has touched only the scratch.
GLOBAL int try_ingress(struct xdp_md *context, u32 ingress_port) {
    BEGIN(0);
    const volatile u32 *version = shared->word;
    u32 first_version = *version, first_sequence = SEQUENCE;
    if (first_version == 0 || first_version % 2) return 0;
    run->scratch->counter_place = run->scratch->lossy_place = run->scratch->has_read_registers = 0;
    FENCE();
    if (control(run)) return 0;
    FENCE();
    if (*version != first_version) return 0;
    if (FORGOTTEN(has_read_registers) && (first_sequence % 2 || SEQUENCE != first_sequence)) return 0;

    add_count(run, FORGOTTEN(counter_place) - 1);
    u64 place = FORGOTTEN(lossy_place) - 1;
    OPAQUE(place);
    if (place < MEMORY_WORDS) run->memory->word[place] = run->scratch->lossy_value;
    return 1;
}

enum { CARRY_ON = -1 };

// Returns CARRY_ON, or the frame's verdict.
GLOBAL int locked_ingress(struct xdp_md *context, u32 ingress_port) {
    BEGIN(XDP_PASS);
    run->is_locked = 1;
    bpf_spin_lock(&shared->lock);
    int verdict = shared->word[0] == 0 ? XDP_PASS : control(run) ? XDP_ABORTED : CARRY_ON;
    if (SEQUENCE % 2) { FENCE(); SEQUENCE++; }
    bpf_spin_unlock(&shared->lock);
    return verdict;
}

// The kernel would give all the room before a frame, but a driver such as virtio-net needs some to send it.
#define MOST_HEAD_GROWTH 128

GLOBAL int transmit(struct xdp_md *context, u32 ingress_port, u32 can_grow) {
    BEGIN(XDP_ABORTED);
    struct scratch *scratch = run->scratch;
    if (scratch->clone_session) tell_loader(run, run->length);
    mend(run);
    FORGOTTEN(emitted) = measure(run);
    u32 parsed = scratch->parsed, headers = FORGOTTEN(emitted);
    int growth = headers - parsed;
    if (growth > MOST_HEAD_GROWTH || (growth != 0 && bpf_xdp_adjust_head(context, -growth))) {
        u64 payload = set_aside(run, parsed, run->length - parsed);
        if (bpf_xdp_adjust_tail(context, growth)) {
            if (!can_grow || EGRESS_PORT != ingress_port) return XDP_ABORTED;
            scratch->unsent = run->length + growth;
            scratch->arrived = run->length;
            return XDP_PASS;
        }
        IF_SOME(payload, bpf_xdp_store_bytes(context, headers, scratch->frame, some));
    }
    POINT_AT(context);
    if (deparse(run)) return XDP_ABORTED;
    if (MULTICAST_GROUP || EGRESS_PORT != CPU_PORT) return verdict_for(run, ingress_port);
    scratch->clone_session = 0;
    tell_loader(run, run->length + growth);
    return XDP_DROP;
}

SECTION("xdp") int p4squid(struct xdp_md *context) {
    u32 ifindex = context->ingress_ifindex, place = ifindex % PORT_PLACES;
    struct port *port = bpf_map_lookup_elem(&ports, &place);
    if (!port || port->ifindex != ifindex) return XDP_PASS;
    u32 number = port->number;
    if (receive(context, number)) __sync_fetch_and_add(&port->bad_checksums, 1);
    if (!try_ingress(context, number)) {
        // The try has changed the fields.
        receive(context, number);
        int verdict = locked_ingress(context, number);
        if (verdict != CARRY_ON) return verdict;
    }
    return transmit(context, number, port->can_grow);
}

// Generic XDP gets a buffer little larger than the request, and cannot ask for another. This runs
// straight after it on the same CPU, and can.
SECTION("tc") int p4squid_grow(struct __sk_buff *packet) {
    struct run state, *run = &state;
    struct scratch *left = run->scratch = only_value(&per_cpu);
    if (!left || left->unsent == 0) return TC_NEXT;
    u32 length = left->unsent;
    u64 payload = left->arrived - left->parsed;
    left->unsent = 0;
    // Linux has lifted out a VLAN tag that the reply already has.
    if (packet->len != left->arrived) bpf_skb_vlan_pop(packet);
    if (payload > FRAME_BYTES || bpf_skb_change_tail(packet, length, 0)) return TC_DROP;
    IF_SOME(payload, bpf_skb_store_bytes(packet, length - some, left->frame, some, 0));
    POINT_AT(packet);
    if (deparse(run)) return TC_DROP;
    return bpf_redirect(packet->ifindex, 0);
}
