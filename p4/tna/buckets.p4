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

// An ALU reaches twelve containers, so the ways past the eighth work from copies of these two.
// Under the paper's rule, all ways share one bucket.
#define HAS_FAR_WAYS (WAYS > 8 && RULE_FLAT)
#define PROBED_BUCKET(n) (n < 8 ? meta.probed_bucket : meta.far_probed_bucket)
#define BUCKET_MASK(n) (n < 8 ? meta.settings.last_bucket[15:0] : meta.far_bucket_mask)

// The copies go through hash units, since a copy by an ALU would share its source's group.
control CopyForBuckets(in squid_h squid, inout metadata_t meta) {
    Hash<bucket_t>(HashAlgorithm_t.IDENTITY) near;
    @hidden action copy_near() { meta.probed_bucket = near.get({ squid.stamp[15:0] }); }
#if HAS_FAR_WAYS
    Hash<bucket_t>(HashAlgorithm_t.IDENTITY) far;
    Hash<bucket_t>(HashAlgorithm_t.IDENTITY) mask;
    @hidden action copy_far() { meta.far_probed_bucket = far.get({ squid.stamp[15:0] }); }
    @hidden action copy_mask() { meta.far_bucket_mask = mask.get({ meta.settings.last_bucket[15:0] }); }
#endif

    apply {
        copy_near();
#if HAS_FAR_WAYS
        copy_far();
        copy_mask();
#endif
    }
}

// The bucket count is a power of two here, so a mask takes the place of a remainder.
#define DECLARE_BUCKET(n, bucket) \
    Hash<bucket_t>(HashAlgorithm_t.CRC32) crc##n; \
    @hidden action take_bucket##n() { \
        bucket = PROBED_BUCKET(n) & BUCKET_MASK(n); \
    } \
    @hidden action hash_bucket##n() { \
        bucket = crc##n.get({ hdr.squid.key, hdr.squid.key_length ZEROS_##n }) & BUCKET_MASK(n); \
    }
#define FIND_BUCKET(n) \
    if (meta.job == JOB_PROBE) { take_bucket##n(); } else { hash_bucket##n(); }
