/* Power and inverse iteration on a watch's direction. */
#include "lrcd_internal.h"

/* Take the scratch vector as the direction, scaled to DIRECTION_BITS. A zero vector changes nothing. */
COLD static void adopt(const lrcd_detector *detector, lrcd_watch *watch)
{
    const int32_t *vector = detector->state.vector;
    const unsigned p = CHANNELS(detector);
    uint32_t spread = 0;
    unsigned bits;
    for (unsigned i = 0; i < p; i++) spread |= magnitude(vector[i]);
    if (!spread) return;
    bits = lrcd_bit_length(spread);
    for (unsigned i = 0; i < p; i++) {
        watch->direction[i] =
            (int16_t)(bits > DIRECTION_BITS ? ((vector[i] >> (bits - DIRECTION_BITS - 1u)) + 1) >> 1
                                            : vector[i] * (INT32_C(1) << (DIRECTION_BITS - bits)));
    }
}

/* Load the window and return the direction's Rayleigh quotient, which is never beyond the eigenvalue.
 * On the max side, the same product is a power step. */
int32_t lrcd_rayleigh_step(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch)
{
    const unsigned p = CHANNELS(detector);
    const int16_t *direction = watch->direction;
    int64_t along = 0, squared = 0;

    lrcd_load(detector, track, watch, 0);
    for (unsigned i = 0; i < p; i++) {
        const lrcd_cell *cell = watch->matrix + LRCD_TRIANGLE(i);
        int64_t product = 0;
        unsigned j = 0;
        for (; j < i; j++) product += (int64_t)(cell++)->fixed * direction[j];
        for (;; cell += j) {
            product += (int64_t)cell->fixed * direction[j];
            if (++j == p) break;
        }
        along += product * direction[i];
        squared += (int32_t)direction[i] * direction[i];
        detector->state.vector[i] = (int32_t)(product >> 16);
    }
    if (watch->side == LRCD_SIDE_MAX) adopt(detector, watch);
    return along > 0 ? (int32_t)lrcd_divide(along, squared) : 0;
}

/* After a factorisation that succeeded: turns the direction toward the eigenvalue nearest its level. */
void lrcd_inverse_step(const lrcd_detector *detector, lrcd_watch *watch)
{
    int32_t *vector = detector->state.vector;
    const unsigned p = CHANNELS(detector);
    for (unsigned i = 0; i < p; i++) vector[i] = (int32_t)watch->direction[i] * 256;
    lrcd_substitute(watch->matrix, vector, p, false);
    lrcd_substitute(watch->matrix, vector, p, true);
    adopt(detector, watch);
}

/* After a factorisation that failed: the failed row gives a direction at or past the level, however the
 * old one lay. */
void lrcd_restart_direction(const lrcd_detector *detector, lrcd_watch *watch, unsigned failed_row)
{
    int32_t *vector = detector->state.vector;
    for (unsigned i = 0; i < CHANNELS(detector); i++) vector[i] = i == failed_row ? INT32_C(1) << 20 : 0;
    lrcd_substitute(watch->matrix, vector, failed_row + 1u, true);
    adopt(detector, watch);
}
