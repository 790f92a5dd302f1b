// Way n's CRC runs over n words of zeros after the key and its length.
#define ZEROS_0
#define ZEROS_1 , 32w0
#define ZEROS_2 ZEROS_1, 32w0
#define ZEROS_3 ZEROS_2, 32w0
#define ZEROS_4 ZEROS_3, 32w0
#define ZEROS_5 ZEROS_4, 32w0
#define ZEROS_6 ZEROS_5, 32w0
#define ZEROS_7 ZEROS_6, 32w0
#define ZEROS_8 ZEROS_7, 32w0
#define ZEROS_9 ZEROS_8, 32w0
#define ZEROS_10 ZEROS_9, 32w0
#define ZEROS_11 ZEROS_10, 32w0

// The bucket count is a power of two here, so the mask also keeps a probe in range.
#define DECLARE_BUCKET(n, bucket) \
    Hash<bucket_t>(HashAlgorithm_t.CRC32) crc##n; \
    @hidden action take_bucket##n() { \
        bucket = meta.probed_bucket & meta.settings.last_bucket[15:0]; \
    } \
    @hidden action hash_bucket##n() { \
        bucket = crc##n.get({ hdr.squid.key, hdr.squid.key_length ZEROS_##n }) \
            & meta.settings.last_bucket[15:0]; \
    }
#define FIND_BUCKET(n) \
    if (meta.job == JOB_PROBE) { take_bucket##n(); } else { hash_bucket##n(); }
