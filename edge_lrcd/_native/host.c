/* Single samples and rows, on the host. */
#include "host.h"

#include <float.h>
#include <math.h>

#include "lrcd_layer.h"
#include "vectorised.h"

/* As a node that is fed floats would see it. */
static uint32_t float_bits(double value)
{
    return bits_of(isfinite(value) && fabs(value) > FLT_MAX ? FLT_MAX : (float)value);
}

/* The same rounding as lrcd_input.c: halves go away from zero. */
void host_counts(const lrcd_profile *profile, const double *sample, int32_t *counts)
{
    for (unsigned i = 0; i < profile->channel_count; i++) {
        const double value = sample[source_of(profile, i)];
        const int scale = CONDITIONED(profile) ? profile->channels[i].scale : SAMPLE_BITS;
        const double doubled = value * power_of_two(scale + 1);
        const int64_t halves = (int64_t)(fabs(doubled) < 0x1p56 ? doubled : value < 0 ? -0x1p56 : 0x1p56);
        int64_t count = (halves + 1 + (halves >> 63)) >> 1;
        if (!isfinite(value)) {
            counts[i] = LRCD_MISSING;
        } else if (profile->views) {
            counts[i] = lrcd_count_in_role(profile, i, count, float_bits(value), true);
        } else {
            if (CONDITIONED(profile)) count -= profile->channels[i].offset;
            counts[i] = count > MAX_COUNT ? MAX_COUNT : count < -MAX_COUNT ? -MAX_COUNT : (int32_t)count;
        }
    }
}

unsigned host_update(lrcd_detector *detector, const double *sample)
{
    const lrcd_profile *root = root_of(detector);
    if (root->views && root->views->told_input != LRCD_NO_INPUT)
        lrcd_read_told(detector, float_bits(sample[root->views->told_input]), true);
    host_counts(root, sample, detector->state.vector);
    return lrcd_update_counts(detector, detector->state.vector);
}

int host_condition(lrcd_detector *detector, const double *sample, int32_t *row)
{
    host_counts(detector->profile, sample, detector->state.vector);
    if (lrcd_condition(detector, detector->state.vector)) return 0;
    host_read_row(detector, 0, row);
    return 1;
}

void host_read_row(const lrcd_detector *detector, unsigned age, int32_t *row)
{
    const lrcd_row stored = ring_row(detector, age);
    const unsigned p = CHANNELS(detector);
    for (unsigned i = 0; i < p; i++) row[i] = stored.values[i] * (1 << stored.exponent);
}

static void write_head(lrcd_detector *detector, const int32_t *row)
{
    const unsigned p = CHANNELS(detector);
    int16_t *slot = ring_slot(detector, detector->state.head);
    set_head_exponent(&detector->state, pack_narrow(row, slot, p, 0) ? 0u : lrcd_pack(row, slot, p, 0));
}

void host_push_row(lrcd_detector *detector, const int32_t *row)
{
    write_head(detector, row);
    advance_head(&detector->state);
}

void host_restore_row(lrcd_detector *detector, const int32_t *row)
{
    write_head(detector, row);
    for (unsigned k = 0; k < detector->profile->window_count; k++) {
        lrcd_track *track = &detector->state.tracks[k];
        lrcd_add_row(detector, track, 0, 1);
        lrcd_add_row(detector, track, track->window->length, -1);
    }
    advance_head(&detector->state);
}
