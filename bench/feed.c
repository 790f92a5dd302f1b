// Hands an XDP program one request after another, within a test run. A run of one frame would spend
// longer on its clock than on the program.
#include "../softswitch/xdp/kernel.h"

#define REQUEST_BYTES 82
enum { PROGRAM_ARRAY = 3 };
HELPER(12, long, bpf_tail_call, void *context, void *programs, u32 index);

struct requests { u32 next; u8 frame[REQUESTS][REQUEST_BYTES]; };
MAP(requests, ARRAY, 1, u32 *key; struct requests *value;);
MAP(program, PROGRAM_ARRAY, 1, u32 *key; u32 *value;);

SECTION("xdp") int feed(struct xdp_md *context) {
    u32 key = 0;
    struct requests *all = bpf_map_lookup_elem(&requests, &key);
    if (!all) return XDP_ABORTED;
    // The buffer still holds the last reply.
    bpf_xdp_adjust_head(context, context->data_end - context->data - REQUEST_BYTES);
    bpf_xdp_store_bytes(context, 0, all->frame[all->next++ % REQUESTS], REQUEST_BYTES);
    bpf_tail_call(context, &program, 0);
    return XDP_ABORTED;
}
