// A v1model switch around a translated program. It knows of ports and frames, and nothing of caches.
#include "kernel.h"
#include "constants.h"
#include "runtime.h"
#include "program.h"

struct tables {
    // It is held through all of ingress, so that each packet has the registers to itself.
    struct bpf_spin_lock lock;
    u32 word[TABLE_WORDS];
};
struct memory { u32 word[MEMORY_WORDS]; };
struct journal { u8 byte[1 << 19]; };
// kernel-program.ts is the twin of these two.
#define PORT_PLACES 65536
struct port { u32 ifindex, number, can_grow, bad_checksums; };

MAP(tables, ARRAY, 1, u32 *key; struct tables *value;);
MAP(memory, ARRAY, 1, u32 *key; struct memory *value; int (*map_flags)[MAPPABLE];);
MAP(scratch, PER_CPU_ARRAY, 1, u32 *key; struct scratch *value;);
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

// Copies the frame's last bytes aside, and returns how many it took.
INLINE u64 set_aside(struct run *run, u32 from, u64 bytes) {
    OPAQUE(bytes);
    if (bytes > FRAME_BYTES) bytes = FRAME_BYTES;
    if (bytes > 0) bpf_xdp_load_bytes(run->context, from, run->scratch->frame, bytes);
    return bytes;
}

INLINE void tell_loader(struct run *run, u32 length) {
    u64 bytes = set_aside(run, 0, length);
    bpf_ringbuf_output(&to_loader, &run->scratch->clone_session, sizeof(u32) + bytes, 0);
}

#define POINT_AT(packet) (run->start = (u8 *)(long)packet->data, run->end = (u8 *)(long)packet->data_end)

INLINE int verdict_for(struct run *run, u32 ingress_port) {
    if (MULTICAST_GROUP) return bpf_redirect_map(&devices, 0, BROADCAST | EXCLUDE_INGRESS);
    if (EGRESS_PORT == ingress_port) return XDP_TX;
    // What the program does not forward is for Linux to deal with.
    return EGRESS_PORT == DROP_PORT ? XDP_PASS : bpf_redirect_map(&devices, EGRESS_PORT, XDP_DROP);
}

INLINE int transmit(struct run *run, const struct port *port) {
    struct xdp_md *context = run->context;
    struct scratch *scratch = run->scratch;
    FORGOTTEN(emitted) = measure(run);
    u32 parsed = scratch->parsed, headers = FORGOTTEN(emitted);
    int growth = headers - parsed;
    if (growth != 0 && bpf_xdp_adjust_head(context, -growth)) {
        u64 payload = set_aside(run, parsed, run->length - parsed);
        if (bpf_xdp_adjust_tail(context, growth)) {
            if (!port->can_grow || EGRESS_PORT != port->number) return XDP_ABORTED;
            scratch->unsent = run->length + growth;
            scratch->arrived = run->length;
            return XDP_PASS;
        }
        if (payload > 0) bpf_xdp_store_bytes(context, headers, scratch->frame, payload);
    }
    POINT_AT(context);
    if (deparse(run)) return XDP_ABORTED;
    if (MULTICAST_GROUP || EGRESS_PORT != CPU_PORT) return verdict_for(run, port->number);
    scratch->clone_session = 0;
    tell_loader(run, run->length + growth);
    return XDP_DROP;
}

SECTION("xdp") int p4squid(struct xdp_md *context) {
    u32 ifindex = context->ingress_ifindex, place = ifindex % PORT_PLACES;
    struct port *port = bpf_map_lookup_elem(&ports, &place);
    struct tables *shared = only_value(&tables);
    struct run state, *run = &state;
    run->context = context;
    run->scratch = only_value(&scratch);
    run->memory = only_value(&memory);
    if (!port || port->ifindex != ifindex || !shared || !run->scratch || !run->memory) return XDP_PASS;
    run->tables = shared->word;
    POINT_AT(context);
    run->length = run->end - run->start;
    run->scratch->parsed = run->scratch->clone_session = run->scratch->unsent = 0;

    clear(run);
    INGRESS_PORT = port->number;
    parse(run);
    // Or clang would carry what the parser found in registers, and the verifier would follow each case.
    asm volatile("" ::: "memory");
    verify(run);
    // A program need not sum a payload, so an error says nothing of a frame that has one.
    if (CHECKSUM_ERROR && run->scratch->parsed == run->length) __sync_fetch_and_add(&port->bad_checksums, 1);

    bpf_spin_lock(&shared->lock);
    u32 is_running = shared->word[0], has_failed = is_running && control(run);
    bpf_spin_unlock(&shared->lock);
    if (!is_running) return XDP_PASS;
    if (has_failed) return XDP_ABORTED;

    if (run->scratch->clone_session) tell_loader(run, run->length);
    mend(run);
    return transmit(run, port);
}

// Generic XDP gets a buffer little larger than the request, and cannot ask for another. This runs
// straight after it on the same CPU, and can.
SECTION("tc") int p4squid_grow(struct __sk_buff *packet) {
    struct run state, *run = &state;
    struct scratch *left = run->scratch = only_value(&scratch);
    if (!left || left->unsent == 0) return TC_NEXT;
    u32 length = left->unsent;
    u64 payload = left->arrived - left->parsed;
    left->unsent = 0;
    // Linux has lifted out a VLAN tag that the reply already has.
    if (packet->len != left->arrived) bpf_skb_vlan_pop(packet);
    OPAQUE(payload);
    if (payload > FRAME_BYTES || bpf_skb_change_tail(packet, length, 0)) return TC_DROP;
    if (payload > 0) bpf_skb_store_bytes(packet, length - payload, left->frame, payload, 0);
    POINT_AT(packet);
    if (deparse(run)) return TC_DROP;
    return bpf_redirect(packet->ifindex, 0);
}
