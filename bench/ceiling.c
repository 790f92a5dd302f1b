// The least that answers our reads from XDP: one look in a hash map, as BMC has. It keeps no scores,
// follows no writes, checks no checksum and leaves UDP's out.
#include "../switches/xdp/kernel.h"

enum { HASH_MAP = 1, GET = 1, REPLY = 0x80, FROM_SWITCH = 1 };

struct key { u64 word[2]; };
struct value { u64 word[16]; };
struct __attribute__((packed)) request {
    u16 to_mac[3], from_mac[3], ether_type;
    u8 version_and_length, service;
    u16 total_length, id, fragment;
    u8 time_to_live, protocol;
    u16 ip_checksum;
    u32 from_ip, to_ip;
    u16 from_port, to_port, udp_length, udp_checksum;
    u16 magic;
    u8 version, op, status, flags;
    u16 value_length;
    u32 unused[4];
    struct key key;
};

MAP(values, HASH_MAP, 1 << 18, struct key *key; struct value *value;);

#define SWAP(one, other) { __auto_type kept = one; one = other; other = kept; }
#define BIG(number) __builtin_bswap16(number)

SECTION("xdp") int ceiling(struct xdp_md *context) {
    struct request *frame = (void *)(long)context->data;
    if (frame + 1 > (struct request *)(long)context->data_end) return XDP_PASS;
    if (frame->ether_type != BIG(0x800) || frame->version_and_length != 0x45 || frame->protocol != 17
        || frame->magic != BIG(0x5351) || frame->op != GET) return XDP_PASS;
    struct key key = frame->key;
    struct value *value = bpf_map_lookup_elem(&values, &key);
    if (!value || bpf_xdp_adjust_tail(context, sizeof *value)) return XDP_PASS;

    frame = (void *)(long)context->data;
    struct value *answer = (void *)(frame + 1);
    if (answer + 1 > (struct value *)(long)context->data_end) return XDP_ABORTED;
    *answer = *value;
    for (int at = 0; at < 3; at++) SWAP(frame->to_mac[at], frame->from_mac[at]);
    SWAP(frame->to_ip, frame->from_ip);
    SWAP(frame->to_port, frame->from_port);
    frame->total_length = BIG(BIG(frame->total_length) + sizeof *value);
    u32 sum = (u16)~BIG(frame->ip_checksum) + sizeof *value;
    frame->ip_checksum = BIG(~(sum + (sum >> 16)));
    frame->udp_length = BIG(BIG(frame->udp_length) + sizeof *value);
    frame->udp_checksum = 0;
    frame->op |= REPLY;
    frame->flags = FROM_SWITCH;
    frame->value_length = BIG(sizeof *value);
    return XDP_TX;
}
