// A rule says how far ahead of the clock a hit or a fill puts its slot's score. See docs/plug-ins.md.

#define LEAST(one, other) ((one) < (other) ? (one) : (other))

#ifdef RULE_GHOST
#include "ghost.p4"
#endif
#ifdef RULE_FLAT
#include "flat.p4"
#endif
#ifdef RULE_CAPPED
#include "capped.p4"
#endif
#ifdef RULE_PAPER
#include "paper.p4"
#endif
#ifdef RULE_OWN
#include "own.p4"
#endif
