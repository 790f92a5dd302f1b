// Hands an XDP program one request after another, within a test run. A run of one frame would spend
// longer on its clock than on the program.
#include "../switches/xdp/kernel.h"

enum { PROGRAM_ARRAY = 3 };
HELPER(12, long, bpf_tail_call, void *context, void *programs, u32 index);
HELPER(8, u32, bpf_get_smp_processor_id, void);

struct request { u8 length, frame[SLOT_BYTES - 1]; };
struct requests { struct request at[REQUESTS]; };
MAP(requests, ARRAY, 1, u32 *key; struct requests *value;);
MAP(turns, PER_CPU_ARRAY, 1, u32 *key; u32 *value;);
MAP(program, PROGRAM_ARRAY, 1, u32 *key; u32 *value;);

SECTION("xdp") int feed(struct xdp_md *context) {
    u32 key = 0;
    struct requests *all = bpf_map_lookup_elem(&requests, &key);
    u32 *turn = bpf_map_lookup_elem(&turns, &key);
    if (!all || !turn) return XDP_ABORTED;
    // Each CPU starts far from the others.
    struct request *request = &all->at[((*turn)++ + bpf_get_smp_processor_id() * 54321) % REQUESTS];
    u64 length = request->length;
    if (length < 64 || length > sizeof request->frame) return XDP_ABORTED;
    // The buffer still holds the last reply.
    int growth = context->data_end - context->data - length;
    if (GROWS_AT_TAIL) bpf_xdp_adjust_tail(context, -growth);
    else bpf_xdp_adjust_head(context, growth);
    bpf_xdp_store_bytes(context, 0, request->frame, length);
    bpf_tail_call(context, &program, 0);
    return XDP_ABORTED;
}
