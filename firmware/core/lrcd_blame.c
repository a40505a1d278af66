/* Scores the user's channels by their part in a direction of the whitened space. */
#include "lrcd_internal.h"

#define TABLE_BITS 14

/* Wrapping arithmetic: the host's tables cannot overflow, and no other can do harm. */
static int32_t row_along(const int16_t *triangle, const int16_t *direction, unsigned row)
{
    uint32_t sum = 0;
    for (unsigned j = 0; j <= row; j++)
        sum += (uint32_t)((int32_t)triangle[LRCD_TRIANGLE(row) + j] * direction[j]);
    return (int32_t)(magnitude((int32_t)sum) >> TABLE_BITS);
}

static uint32_t column_along(const int16_t *triangle, const int16_t *direction, unsigned column, unsigned p)
{
    uint32_t sum = 0;
    for (unsigned i = column; i < p; i++)
        sum += (uint32_t)((int32_t)triangle[LRCD_TRIANGLE(i) + column] * direction[i]);
    return magnitude((int32_t)sum);
}

/* The channel whose own failure would look most like the direction, if that explains 3/4 of it. */
static unsigned lone_suspect(const lrcd_profile *profile, const int16_t *direction, unsigned p)
{
    uint32_t squared = 0, best = 0;
    unsigned suspect = 0;
    for (unsigned i = 0; i < p; i++) {
        const uint32_t likeness = column_along(profile->signature, direction, i, p);
        squared += (uint32_t)((int32_t)direction[i] * direction[i]) / 16u;
        if (likeness > best) {
            best = likeness;
            suspect = i;
        }
    }
    best >>= TABLE_BITS + 2;
    return best * best >= squared - squared / 4u ? suspect : p;
}

/* A quiet channel shorted to a loud one has little weight, yet is the one to name. The direction's noise
 * goes as the root of the eigenvalue, 2^-depth, so a deeper collapse lets a smaller weight count. */
INLINE int weight_bits(int depth) { return depth < 12 ? 4 : depth > 20 ? 8 : depth / 2 - 2; }

/* Leaves the scores in the scratch vector, 0 for a channel not worth naming. The max side scores how far
 * each channel moves; the min side, each channel's weight in the combination that has gone flat. */
void lrcd_score_channels(const lrcd_detector *detector, const lrcd_watch *watch, int depth)
{
    const lrcd_profile *profile = detector->profile;
    const int16_t *direction = watch->direction;
    const unsigned p = CHANNELS(detector);
    const bool largest = watch->side == LRCD_SIDE_MAX;
    int32_t *scores = detector->state.vector, top = 0;

    for (unsigned i = 0; i < p; i++) {
        if (!CONDITIONED(profile)) scores[i] = (int32_t)magnitude(direction[i]);
        else if (largest) scores[i] = row_along(profile->pattern, direction, i);
        else
            scores[i] = (int32_t)(column_along(profile->signature, direction, i, p) >> TABLE_BITS) *
                        (profile->leverage[i] & 0x3fff);
        if (scores[i] > top) top = scores[i];
    }
    top >>= CONDITIONED(profile) && !largest ? weight_bits(depth) : 2;
    for (unsigned i = 0; i < p; i++) {
        if (scores[i] < top) scores[i] = 0;
    }
    if (CONDITIONED(profile) && largest) {
        const unsigned suspect = lone_suspect(profile, direction, p);
        if (suspect < p) scores[suspect] = INT32_MAX;
    }
}
