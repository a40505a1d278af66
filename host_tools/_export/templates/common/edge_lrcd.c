#include "edge_lrcd.h"

lrcd_detector edge_lrcd_detector;

static uint64_t memory[EDGE_LRCD_MEMORY_BYTES / sizeof(uint64_t)];

int edge_lrcd_begin(void) { return lrcd_init(&edge_lrcd_detector, &edge_lrcd_profile, memory, sizeof memory); }

unsigned edge_lrcd_update(const float sample[EDGE_LRCD_INPUTS])
{
    return edge_lrcd_detector.profile ? lrcd_update(&edge_lrcd_detector, sample) : (unsigned)LRCD_INVALID;
}

unsigned edge_lrcd_update_int(const int32_t sample[EDGE_LRCD_INPUTS])
{
    return edge_lrcd_detector.profile ? lrcd_update_int(&edge_lrcd_detector, sample) : (unsigned)LRCD_INVALID;
}
