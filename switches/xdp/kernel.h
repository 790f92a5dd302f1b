// The little of the kernel's interface that switch.c uses, so that compiling it needs clang alone.

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef long long s64;

#define INLINE static inline __attribute__((always_inline))
// The verifier goes through such a function once, and not once for each path that reaches it.
#define GLOBAL __attribute__((noinline))
#define SECTION(name) __attribute__((section(name), used))

// libbpf reads a map's numbers from the lengths of arrays in its type.
#define MAP(name, kind, entries, ...) \
    struct { int (*type)[kind]; int (*max_entries)[entries]; __VA_ARGS__ } name SECTION(".maps")
enum { ARRAY = 2, PER_CPU_ARRAY = 6, DEVICE_MAP = 14, RING_BUFFER = 27 };
enum { MAPPABLE = 1 << 10 };

struct bpf_spin_lock { u32 word; };
struct xdp_md { u32 data, data_end, data_meta, ingress_ifindex; };
struct __sk_buff { u32 len, unused[9], ifindex, also_unused[8], data, data_end; };

// Its type says 32 bits, and left to itself clang may keep no more, which the verifier refuses.
#define POINTER(context, field) ({ \
    u8 *whole; \
    asm volatile("%0 = *(u32 *)(%1 + %2)" : "=r"(whole) : "r"(context), "i"(__builtin_offsetof(typeof(*context), field))); \
    whole; \
})

enum { XDP_ABORTED, XDP_DROP, XDP_PASS, XDP_TX };
enum { TC_NEXT = -1, TC_DROP = 2 };
enum { BROADCAST = 1 << 3, EXCLUDE_INGRESS = 1 << 4 };

#define HELPER(number, result, name, ...) static result (*const name)(__VA_ARGS__) = (void *)number
HELPER(1, void *, bpf_map_lookup_elem, void *map, const void *key);
HELPER(9, long, bpf_skb_store_bytes, struct __sk_buff *, u32 at, const void *from, u32 bytes, u64 flags);
HELPER(19, long, bpf_skb_vlan_pop, struct __sk_buff *);
HELPER(23, long, bpf_redirect, u32 ifindex, u64 flags);
HELPER(38, long, bpf_skb_change_tail, struct __sk_buff *, u32 bytes, u64 flags);
HELPER(44, long, bpf_xdp_adjust_head, struct xdp_md *, int bytes);
HELPER(51, long, bpf_redirect_map, void *map, u64 key, u64 flags);
HELPER(65, long, bpf_xdp_adjust_tail, struct xdp_md *, int bytes);
HELPER(93, long, bpf_spin_lock, struct bpf_spin_lock *);
HELPER(94, long, bpf_spin_unlock, struct bpf_spin_lock *);
HELPER(130, long, bpf_ringbuf_output, void *ring, void *from, u64 bytes, u64 flags);
HELPER(189, long, bpf_xdp_load_bytes, struct xdp_md *, u32 at, void *to, u32 bytes);
HELPER(190, long, bpf_xdp_store_bytes, struct xdp_md *, u32 at, void *from, u32 bytes);
