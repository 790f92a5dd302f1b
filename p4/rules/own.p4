#define RULE_NAME own

// The user's file, which compile puts on the include path.
#define Score OwnScore
#include <own-rule.p4>
#undef Score

// Ages compare only within the headroom, and their low bits carry a way's number.
control Score(in metadata_t meta, in bit<32> bucket, in bit<32> lag, inout bit<32> lead) {
    OwnScore() own;

    apply {
        own.apply(meta, bucket, lag, lead);
        lead = LEAST(lead, HEADROOM) & ~(TICK - 1);
    }
}
