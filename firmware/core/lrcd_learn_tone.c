/* Learns each channel's healthy spectrum in place, as the mean of its blocks so far. */
#include "lrcd_learn_internal.h"

#if LRCD_WITH_LEARNING && LRCD_WITH_TONES

#define FLAT INT32_C(256)
#define LOWEST_MEAN 64 /* a band below this holds mostly its neighbours' leakage */
#define END_WEIGHT 171 /* a band at either end overlaps its own mirror image, and is half as noisy again */
#define SIGMA_BITS 6u  /* innovations are shifted to a standard deviation of 32 to 64 */
/* A mean of n blocks widens the running mean of 15 by 1 + 17 / n, as calibration has it. */
#define WIDENING UINT32_C(17)

void lrcd_set_tone(lrcd_learner *learner, unsigned channel, uint32_t sigma)
{
    lrcd_tone *tone = &learner->tones[channel];
    const unsigned white = learner->profile.views->white_tone;
    if (!tone->threshold) return;
    tone->shift = (uint8_t)lrcd_bit_length(sigma >> SIGMA_BITS);
    tone->limit = (uint8_t)(4u * (sigma >> tone->shift) + 3u);
    for (unsigned band = 0; band < LRCD_TONE_BANDS; band++) {
        const int32_t weight = band % (LRCD_TONE_BANDS - 1u) ? FLAT : END_WEIGHT;
        tone->weight[band] =
            (int16_t)(weight * FLAT / (tone->mean[band] > LOWEST_MEAN ? tone->mean[band] : LOWEST_MEAN));
    }
    if (white && !ADAPTS(learner) && learner->part == TONE_PART) tone->threshold = (uint16_t)white;
}

/* A machine whose noise is restless has passing sounds too, which a short trial seldom hears. That adds up to
 * half, which keeps a threshold within reach. Both shares are in 1/1024. */
void lrcd_widen_tones(lrcd_learner *learner, uint32_t restlessness)
{
    const uint32_t wider = restlessness + 1024u * WIDENING / (learner->spectra + WIDENING);
    const uint32_t least =
        learner->profile.views->white_tone * (1024u + (wider < 512u ? wider : 512u)) / 1024u;
    for (unsigned i = 0; i < KEPT(learner); i++) {
        if (learner->tones[i].threshold - 1u < least) learner->tones[i].threshold = (uint16_t)least;
    }
}

void lrcd_learn_tones(lrcd_learner *learner)
{
    const lrcd_layer *layer = learner->detector->layer;
    for (unsigned i = 0; i < KEPT(learner); i++) {
        lrcd_tone *tone = &learner->tones[i];
        lrcd_tone_state *state = &layer->tones[i];
        int16_t bands[LRCD_TONE_BANDS];
        int32_t blocks;
        if (place_in_block(layer->course.tone_place, i) || !state->primed) continue;
        if (!i) learner->spectra++;
        if (!tone->threshold) continue;
        /* Past 256 blocks, a step of the mean would be lost in rounding. */
        blocks = learner->spectra < 256u ? (int32_t)learner->spectra + 1 : 256;
        lrcd_measure_bands(tone, state->block, bands);
        for (unsigned band = 0; band < LRCD_TONE_BANDS; band++) {
            const int32_t twice = 2 * FLAT * bands[band] / (tone->weight[band] * blocks);
            const int32_t mean = tone->mean[band] + (twice + (twice < 0 ? -1 : 1)) / 2;
            const int32_t needed = state->excess[band] / 7; /* a seventh above its highest */
            tone->mean[band] = (int16_t)(mean < 0 ? 0 : mean & 8191);
            if (learner->part >= TRIAL_PART && needed > tone->threshold) tone->threshold = (uint16_t)needed;
        }
    }
}

#endif
