/* Hears a new tone in a channel's innovations. Consecutive samples of a steady signal have a Toeplitz
 * covariance, whose eigenvectors are close to sinusoids, so its eigenvalues are read off the lag products
 * as a coarse spectrum. Each block is scaled to unit power: louder noise is the noise view's to report. */
#include "lrcd_layer.h"
#include "lrcd_pairs.h"

#if LRCD_WITH_TONES

#define LAGS (LRCD_TONE_BANDS - 1u)
#define NEIGHBOUR 3u     /* bands away, a tone has no leakage left */
#define LARGEST_STEP 384 /* of one block's excess, so that one knock cannot pass a threshold */
#define MEMORY_BITS 3    /* the running mean is over 8 blocks */

#define HALF (LAGS / 2u)

/* cos(pi * band * lag / 16) in 1/256, for the bands up to the middle one: the odd lags, then the even. In the
 * band as far from the top, the odd lags change sign. */
static const int16_t COSINES[HALF + 1u][LAGS] = {
    {256, 256, 256, 256, 256, 256, 256, 256, 256, 256, 256, 256, 256, 256, 256, 256},
    {251, 213, 142, 50, -50, -142, -213, -251, 237, 181, 98, 0, -98, -181, -237, -256},
    {237, 98, -98, -237, -237, -98, 98, 237, 181, 0, -181, -256, -181, 0, 181, 256},
    {213, -50, -251, -142, 142, 251, 50, -213, 98, -181, -237, 0, 237, 181, -98, -256},
    {181, -181, -181, 181, 181, -181, -181, 181, 0, -256, 0, 256, 0, -256, 0, 256},
    {142, -251, 50, 213, -213, -50, 251, -142, -98, -181, 237, 0, -237, 181, 98, -256},
    {98, -237, 237, -98, -98, 237, -237, 98, -181, 0, 181, -256, 181, 0, -181, 256},
    {50, -142, 213, -251, 251, -213, 142, -50, -237, 181, -98, 0, 98, -181, 237, -256},
    {0, 0, 0, 0, 0, 0, 0, 0, -256, 256, -256, 256, -256, 256, -256, 256},
};

/* `padded` is a block and then LAGS zeros, so that the products at every lag are equally many. */
#if LRCD_PAIRS
/* The products at four lags, each two more than the last. They share each pair that is loaded. */
OUTLINE void four_lag_products(const int16_t *padded, unsigned lag, int32_t *products)
{
    const int16_t *later = padded + lag;
    int32_t sums[4] = {0}, pairs[4] = {pair_at(later), pair_at(later + 2), pair_at(later + 4), 0};
    UNROLLED_IF_MANY
    for (unsigned t = 0; t < LRCD_TONE_BLOCK; t += 8u, padded += 8, later += 8) {
        ALWAYS_UNROLLED
        for (unsigned step = 0; step < 4u; step++) {
            const int32_t own = pair_in_turn(padded + 2u * step);
            pairs[(step + 3u) % 4u] = pair_in_turn(later + 2u * step + 6u);
            ALWAYS_UNROLLED
            for (unsigned k = 0; k < 4u; k++) sums[k] = add_both32(sums[k], own, pairs[(step + k) % 4u]);
        }
    }
    ALWAYS_UNROLLED
    for (unsigned k = 0; k < 4u; k++) products[k] = sums[k];
}
#else
INLINE void four_lag_products(const int16_t *padded, unsigned lag, int32_t *products)
{
    const int16_t *later = padded + lag;
    int32_t sums[4] = {0};
    for (unsigned t = 0; t < LRCD_TONE_BLOCK; t++) {
        ALWAYS_UNROLLED
        for (size_t k = 0; k < 4u; k++) sums[k] += (int32_t)padded[t] * (later + 2u * k)[t];
    }
    for (unsigned k = 0; k < 4u; k++) products[k] = sums[k];
}
#endif

/* Takes the block's mean out of it, copies it, and returns its power. */
INLINE int32_t centre_block(int16_t *restrict block, int16_t *restrict copy)
{
    const int32_t mean = (total_of(block, LRCD_TONE_BLOCK) + LRCD_TONE_BLOCK / 2) >> 6;
    int32_t power = 0;
#if LRCD_PAIRS
    UNROLLED_IF_MANY
    for (unsigned t = 0; t < LRCD_TONE_BLOCK; t += 2u) {
        const int32_t pair = less_both(pair_at(block + t), firsts(mean, mean));
        put_pair(block + t, pair);
        put_pair(copy + t, pair);
        power = add_both32(power, pair, pair);
    }
#else
    for (unsigned t = 0; t < LRCD_TONE_BLOCK; t++) {
        copy[t] = block[t] = (int16_t)(block[t] - mean);
        power += (int32_t)copy[t] * copy[t];
    }
#endif
    return power;
}

/* Twice the autocorrelation at lags 1 to 16, under Bartlett's taper, in 1/256 and in the order of COSINES.
 * False for a still block. */
INLINE bool correlate(int16_t *block, int16_t *tapered)
{
    int16_t padded[LRCD_TONE_BLOCK + LAGS];
    const int32_t power = centre_block(block, padded);
    const unsigned shift = bit_length32((uint32_t)power >> 12);
    int32_t inverse;

    if (power < LRCD_TONE_BLOCK) return false;
    for (unsigned t = 0; t < LAGS; t++) padded[LRCD_TONE_BLOCK + t] = 0;
    /* No lag product exceeds the power, so after the same shift each is below 2^12, and its share fits 32
     * bits. */
    inverse = (INT32_C(30) << 20) / (power >> shift); /* 30 is 2 * 256 / 17 */
    for (unsigned at = 0; at < LAGS; at += 4u) {
        const unsigned lag = 2u * (at % HALF) + at / HALF + 1u; /* 1, 9, 2, 10 */
        int32_t products[4];
        four_lag_products(padded, lag, products);
        for (unsigned k = 0; k < 4u; k++)
            tapered[at + k] =
                (int16_t)((products[k] >> shift) * (int32_t)(17u - lag - 2u * k) * inverse >> 20);
    }
    return true;
}

/* How far a band is above its healthy height, where `sum` is its distance from a flat spectrum. */
INLINE int16_t height_of(const lrcd_tone *tone, unsigned band, int32_t sum)
{
    return (int16_t)clamped((256 + (sum >> 8) - tone->mean[band]) * tone->weight[band] >> 8, 16383);
}

void lrcd_measure_bands(const lrcd_tone *tone, int16_t *block, int16_t *bands)
{
    int16_t tapered[LAGS];
    if (!correlate(block, tapered)) {
        for (unsigned band = 0; band < LRCD_TONE_BANDS; band++) bands[band] = 0;
        return;
    }
    for (unsigned band = 0; band <= HALF; band++) {
        const int32_t odd = dot32(tapered, COSINES[band], HALF);
        const int32_t even = dot32(tapered + HALF, COSINES[band] + HALF, HALF);
        bands[band] = height_of(tone, band, even + odd);
        bands[LAGS - band] = height_of(tone, LAGS - band, even - odd);
    }
}

unsigned lrcd_highest_band(const lrcd_tone_state *state)
{
    unsigned highest = 0;
    for (unsigned band = 1; band < LRCD_TONE_BANDS; band++) {
        if (state->excess[band] > state->excess[highest]) highest = band;
    }
    return highest;
}

/* The top of a parabola through the highest band and its neighbours. The running mean is steady but has a
 * ceiling, and the last block is the opposite, so the two are added. Near either end of the spectrum a tone
 * merges with its mirror image, and is put half a band inside. */
COLD static uint16_t pitch_of(const lrcd_tone_state *state, const int16_t *bands)
{
    int32_t heights[LRCD_TONE_BANDS], rise, bend;
    unsigned top = 0;
    for (unsigned band = 0; band < LRCD_TONE_BANDS; band++) {
        heights[band] = (int32_t)state->excess[band] + bands[band];
        if (heights[band] > heights[top]) top = band;
    }
    if (top % LAGS == 0) return top ? 32768u - 1024u : 1024u;
    rise = heights[top + 1u] - heights[top - 1u];
    bend =
        2 * heights[top] - heights[top - 1u] - heights[top + 1u]; /* positive: the first highest is taken */
    return (uint16_t)((int32_t)top * 2048 + rise * 1024 / bend);
}

/* A tone takes its share of the block's power from the bands beside it, and leaves troughs there, in the
 * last block as in the running mean. New noise peaks too, wherever the machine was quietest, but broadly. */
COLD static bool is_narrow(const int16_t *excess, const int16_t *bands, unsigned band, int32_t threshold)
{
    const unsigned below = band < NEIGHBOUR ? band + NEIGHBOUR : band - NEIGHBOUR;
    const unsigned above = band + NEIGHBOUR > LAGS ? below : band + NEIGHBOUR;
    return bands[band] >= LARGEST_STEP && bands[below] < 0 && bands[above] < 0 &&
           (int32_t)excess[below] + excess[above] <= -(threshold + threshold / 2);
}

/* Names the channel that tripped first, then the others that hear the same pitch. */
COLD static void note(lrcd_detector *detector, const lrcd_tone *tones, unsigned channel, const int16_t *bands)
{
    const lrcd_tone_state *states = detector->layer->tones;
    const unsigned band = lrcd_highest_band(&states[channel]);
    const int32_t excess = states[channel].excess[band], threshold = tones[channel].threshold;
    const uint32_t height = (uint32_t)(excess + (bands[band] > 0 ? bands[band] : 0));
    const bool overrules = detector->state.strength && detector->state.strength < TONE_STRENGTH;
    lrcd_event *event;
    if (overrules && !is_narrow(states[channel].excess, bands, band, threshold << MEMORY_BITS)) return;
    event = lrcd_claim(detector, TONE_STRENGTH + height, LRCD_KIND_TONE, true);
    if (!event) return;
    event->value = lrcd_ratio((uint32_t)excess, (uint32_t)threshold << MEMORY_BITS);
    event->pitch = pitch_of(&states[channel], bands);
    for (unsigned i = 0; i < CHANNELS(detector); i++) {
        const int32_t heard = states[i].excess[band];
        detector->state.vector[i] = heard >= (int32_t)tones[i].threshold * 6 && heard > 0 ? heard : 0;
    }
    detector->state.vector[channel] = INT32_MAX;
    lrcd_name_scored(detector, event);
}

COLD OUTLINE void decide(lrcd_detector *detector, const lrcd_tone *tones, unsigned channel,
                         const int16_t *bands, int32_t top)
{
    lrcd_layer *layer = detector->layer;
    const int32_t threshold = (int32_t)tones[channel].threshold << MEMORY_BITS;
    layer->tones[channel].latched = top >= threshold       ? PAST_THRESHOLD
                                    : top >= threshold / 2 ? PAST_RELEASE
                                                           : 0;
    if (top >= threshold) note(detector, tones, channel, bands);
    layer->course.tones_latched = 0;
    for (unsigned i = 0; i < CHANNELS(detector); i++) layer->course.tones_latched |= layer->tones[i].latched;
}

/* A band counts by what it has over its neighbours: a broad rise is no tone. */
void lrcd_close_tone_block(lrcd_detector *detector, const lrcd_tone *tones, unsigned channel)
{
    lrcd_tone_state *state = &detector->layer->tones[channel];
    const int32_t threshold = (int32_t)tones[channel].threshold << MEMORY_BITS;
    const int32_t ceiling = threshold + threshold / 2; /* so that the event ends soon after the tone */
    int16_t widened[LRCD_TONE_BANDS + 2u * NEIGHBOUR], *const bands = widened + NEIGHBOUR;
    int32_t top = 0;

    lrcd_measure_bands(&tones[channel], state->block, bands);
    /* Near either end, the neighbour on the inside counts twice. */
    ALWAYS_UNROLLED
    for (unsigned k = 0; k < NEIGHBOUR; k++) {
        widened[k] = bands[k + NEIGHBOUR];
        bands[LRCD_TONE_BANDS + k] = bands[LRCD_TONE_BANDS + k - 2u * NEIGHBOUR];
    }
    for (unsigned band = 0; band < LRCD_TONE_BANDS; band++) {
        const int32_t around = ((int32_t)widened[band] + bands[band + NEIGHBOUR]) >> 1;
        int32_t excess = state->excess[band];
        excess += clamped(bands[band] - (around > 0 ? around : 0), LARGEST_STEP) - (excess >> MEMORY_BITS);
        if (excess > top) top = excess = excess < ceiling ? excess : ceiling;
        state->excess[band] = (int16_t)excess;
    }
    if (RARELY(top >= threshold || state->latched)) decide(detector, tones, channel, bands, top);
}

void lrcd_watch_tones(lrcd_detector *detector)
{
    lrcd_layer *layer = detector->layer;
    const uint32_t tones_at = regime_in_force(layer)->tones_at;
    const lrcd_tone *tones = part_of(layer->root->views, tones_at);
    const unsigned p = CHANNELS(detector), first = layer->course.tone_place++;
    lrcd_tone_state *state = layer->tones;
    const int32_t *innovations = detector->state.innovations;

    if (!tones_at) return;
    UNROLLED_IF_MANY
    for (unsigned i = 0; i < p; i++, state++) {
        const unsigned place = place_in_block(first, i);
        state->block[place] = (int16_t)clamped(innovations[i] >> tones[i].shift, tones[i].limit);
        if (!RARELY(place - 1u >= LRCD_TONE_BLOCK - 2u)) continue; /* neither the first nor the last */
        if (!place) state->primed = 1;
        else if (state->primed && tones[i].threshold) lrcd_close_tone_block(detector, tones, i);
    }
}

#endif
