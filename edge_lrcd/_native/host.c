/* Single samples and rows, on the host. */
#include "host.h"

#include <math.h>

#include "lrcd_internal.h"
#include "vectorised.h"

/* The same rounding as lrcd_input.c: halves go away from zero. */
void host_counts(const lrcd_profile *profile, const double *sample, int32_t *counts)
{
    for (unsigned i = 0; i < profile->channel_count; i++) {
        const double value = sample[source_of(profile, i)];
        const int scale = CONDITIONED(profile) ? profile->channels[i].scale : SAMPLE_BITS;
        const double doubled = value * power_of_two(scale + 1);
        if (fabs(doubled) < 0x1p56) {
            const int64_t halves = (int64_t)doubled;
            int64_t count = (halves + 1 + (halves >> 63)) >> 1;
            if (CONDITIONED(profile)) count -= profile->channels[i].offset;
            counts[i] = count > MAX_COUNT ? MAX_COUNT : count < -MAX_COUNT ? -MAX_COUNT : (int32_t)count;
        } else {
            counts[i] = !isfinite(value) ? LRCD_MISSING : value < 0 ? -MAX_COUNT : MAX_COUNT;
        }
    }
}

unsigned host_update(lrcd_detector *detector, const double *sample)
{
    host_counts(detector->profile, sample, detector->state.vector);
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
