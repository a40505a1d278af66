/* Hears a new tone in a channel's innovations. Consecutive samples of a steady signal have a Toeplitz
 * covariance, whose eigenvectors are close to sinusoids, so its eigenvalues are read off the lag products
 * as a coarse spectrum. Each block is scaled to unit power: louder noise is the noise view's to report. */
#include "lrcd_layer.h"

#if LRCD_WITH_TONES

#define LAGS (LRCD_TONE_BANDS - 1u)
#define STAGGER 4u       /* samples between the channels' blocks, which spreads the work */
#define NEIGHBOUR 3u     /* bands away, a tone has no leakage left */
#define LARGEST_STEP 384 /* of one block's excess, so that one knock cannot pass a threshold */
#define MEMORY_BITS 3    /* the running mean is over 8 blocks */

/* cos(pi * k / 16), in 1/256. */
static const int16_t COSINES[2u * LAGS] = {256,  251,  237,  213,  181,  142,  98,   50,   0,    -50,  -98,
                                           -142, -181, -213, -237, -251, -256, -251, -237, -213, -181, -142,
                                           -98,  -50,  0,    50,   98,   142,  181,  213,  237,  251};

static int32_t lag_product(const int16_t *block, unsigned lag)
{
    int32_t sum = 0;
    for (unsigned t = lag; t < LRCD_TONE_BLOCK; t++) sum += (int32_t)block[t] * block[t - lag];
    return sum;
}

/* Twice the autocorrelation at lags 1 to 16, under Bartlett's taper, in 1/256. False for a still block. */
static bool correlate(int16_t *block, int16_t *tapered)
{
    int32_t total = LRCD_TONE_BLOCK / 2, power, inverse;
    unsigned shift;
    for (unsigned t = 0; t < LRCD_TONE_BLOCK; t++) total += block[t];
    for (unsigned t = 0; t < LRCD_TONE_BLOCK; t++) block[t] = (int16_t)(block[t] - (total >> 6));
    power = lag_product(block, 0);
    if (power < LRCD_TONE_BLOCK) return false;
    shift = lrcd_bit_length((uint32_t)power >> 12);
    inverse = (INT32_C(30) << 20) / (power >> shift); /* 30 is 2 * 256 / 17 */
    for (unsigned lag = 1; lag <= LAGS; lag++)
        tapered[lag - 1u] = (int16_t)((lag_product(block, lag) >> shift) * (int32_t)(17u - lag) * inverse >> 20);
    return true;
}

static void measure_bands(const lrcd_tone *tone, int16_t *block, int16_t *bands)
{
    int16_t tapered[LAGS];
    const bool live = correlate(block, tapered);
    for (unsigned band = 0; band < LRCD_TONE_BANDS; band++) {
        int32_t sum = 0;
        for (unsigned lag = 1; live && lag <= LAGS; lag++)
            sum += (int32_t)tapered[lag - 1u] * COSINES[band * lag % (2u * LAGS)];
        sum = live ? (256 + (sum >> 8) - tone->mean[band]) * tone->weight[band] >> 8 : 0;
        bands[band] = (int16_t)clamped(sum, 16383);
    }
}

/* A band counts by what it has over its neighbours: a broad rise is no tone. */
static int32_t narrow_part(const int16_t *bands, unsigned band)
{
    const unsigned below = band >= NEIGHBOUR ? band - NEIGHBOUR : band + NEIGHBOUR;
    const unsigned above = band + NEIGHBOUR <= LAGS ? band + NEIGHBOUR : band - NEIGHBOUR;
    const int32_t around = ((int32_t)bands[below] + bands[above]) >> 1;
    return bands[band] - (around > 0 ? around : 0);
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
    bend = 2 * heights[top] - heights[top - 1u] - heights[top + 1u]; /* positive: the first highest is taken */
    return (uint16_t)((int32_t)top * 2048 + rise * 1024 / bend);
}

/* Names the channel that tripped first, then the others that hear the same pitch. */
COLD static void note(lrcd_detector *detector, const lrcd_tone *tones, unsigned channel, const int16_t *bands)
{
    const lrcd_tone_state *states = detector->layer->tones;
    const unsigned band = lrcd_highest_band(&states[channel]);
    const int32_t excess = states[channel].excess[band], threshold = tones[channel].threshold;
    const uint32_t height = (uint32_t)(excess + (bands[band] > 0 ? bands[band] : 0));
    lrcd_event *event = lrcd_claim(detector, TONE_STRENGTH + height, LRCD_KIND_TONE, true);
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

OUTLINE void close_block(lrcd_detector *detector, const lrcd_tone *tones, unsigned channel)
{
    lrcd_layer *layer = detector->layer;
    lrcd_tone_state *state = &layer->tones[channel];
    const int32_t threshold = (int32_t)tones[channel].threshold << MEMORY_BITS;
    const int32_t ceiling = threshold + threshold / 2; /* so that the event ends soon after the tone */
    int16_t bands[LRCD_TONE_BANDS];
    int32_t top = 0;

    measure_bands(&tones[channel], state->block, bands);
    for (unsigned band = 0; band < LRCD_TONE_BANDS; band++) {
        int32_t excess = state->excess[band];
        excess += clamped(narrow_part(bands, band), LARGEST_STEP) - (excess >> MEMORY_BITS);
        if (excess > ceiling) excess = ceiling;
        if (excess > top) top = excess;
        state->excess[band] = (int16_t)excess;
    }
    if (top >= threshold) state->latched = PAST_THRESHOLD;
    else state->latched = state->latched && top >= threshold / 2 ? PAST_RELEASE : 0;
    if (top >= threshold) note(detector, tones, channel, bands);
    layer->course.tones_latched = 0;
    for (unsigned i = 0; i < CHANNELS(detector); i++) layer->course.tones_latched |= layer->tones[i].latched;
}

void lrcd_watch_tones(lrcd_detector *detector)
{
    lrcd_layer *layer = detector->layer;
    const uint32_t tones_at = regime_in_force(layer)->tones_at;
    const lrcd_tone *tones = part_of(layer->root->views, tones_at);
    const unsigned first = layer->course.tone_place++;

    for (unsigned i = 0; tones_at && i < CHANNELS(detector); i++) {
        lrcd_tone_state *state = &layer->tones[i];
        const unsigned place = (first - i * STAGGER) % LRCD_TONE_BLOCK;
        state->block[place] = (int16_t)clamped(detector->state.innovations[i] >> tones[i].shift, tones[i].limit);
        if (RARELY(!place)) state->primed = 1;
        else if (RARELY(place == LRCD_TONE_BLOCK - 1u) && state->primed && tones[i].threshold)
            close_block(detector, tones, i);
    }
}

#endif
