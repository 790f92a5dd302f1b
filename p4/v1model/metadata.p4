// BMv2 starts every field at zero.
struct metadata_t {
    // What a sound datagram sums to.
    bit<16> zero;
    bit<8> role;
    bit<8> job;
    settings_t settings;
    bit<32> now;
    bit<32> generation;
    // The hash for the next way that is applied.
    bit<32> hash;
    bit<32> tag;
    // A write to the key's stripe has passed since this reply's miss did.
    bool overtaken;
    // What a write's acknowledgement must bring back to refill.
    bit<32> lease;
    bool visits_ways;
    // The way that a fill or a probe is for.
    bit<8> target;
    // The ghost table knows the key, or knew it when this reply's miss passed.
    bool recalled;

    // Some way holds the key.
    bool found;
    // Its slot had no value, since a write is under way.
    bool held;
    // The value to read or write.
    bit<32> slot;
#ifdef WIDE
    bit<16> rest_length;
#endif
    // The best victim so far: its age, with its ticket in the low four bits.
    bit<32> oldest;
    // What a probe found in its slot.
    bit<128> probed_key;
    bit<32> probed_tag;

    bool turned_back;
    bool mend_bare;
    bool mend_hit;
    bool mend_write;
    // What a write's datagram summed to, less its checksum.
    bit<16> write_sum;
}
