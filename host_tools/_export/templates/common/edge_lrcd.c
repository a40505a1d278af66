#include "edge_lrcd.h"

#include "lrcd_layer.h"

lrcd_detector edge_lrcd_detector;

static uint64_t memory[EDGE_LRCD_MEMORY_BYTES / sizeof(uint64_t)];

/* The host has checked the profile. Only what can be edited by hand is checked again, and not even that where it
 * would take a tenth of the flash, as on an Uno. */
int edge_lrcd_begin(void)
{
#if EDGE_LRCD_LEARNS
    edge_lrcd_begin_learnt(memory);
#else
    const int status = LRCD_SMALL ? LRCD_OK : lrcd_noise_view_check(&edge_lrcd_profile);
    if (status != LRCD_OK) return status;
    if (!LRCD_SMALL && sizeof memory < lrcd_memory_bytes(&edge_lrcd_profile)) return LRCD_ERROR_MEMORY;
    lrcd_init_unchecked(&edge_lrcd_detector, &edge_lrcd_profile, memory);
#endif
    return LRCD_OK;
}

unsigned edge_lrcd_update(const float sample[EDGE_LRCD_INPUTS])
{
    if (!edge_lrcd_detector.profile) return LRCD_INVALID;
    return edge_lrcd_after_update(lrcd_update(&edge_lrcd_detector, sample));
}

unsigned edge_lrcd_update_int(const int32_t sample[EDGE_LRCD_INPUTS])
{
    if (!edge_lrcd_detector.profile) return LRCD_INVALID;
    return edge_lrcd_after_update(lrcd_update_int(&edge_lrcd_detector, sample));
}

unsigned edge_lrcd_update_block(const float *samples, size_t count, uint8_t *flags)
{
    unsigned all = 0;
    for (; EDGE_LRCD_IS_LEARNING && count; count--, samples += EDGE_LRCD_INPUTS) {
        const unsigned own = edge_lrcd_update(samples);
        if (flags) *flags++ = (uint8_t)own;
        all |= own;
    }
    if (edge_lrcd_detector.profile) return all | lrcd_update_block(&edge_lrcd_detector, samples, count, flags);
    for (size_t at = 0; flags && at < count; at++) flags[at] = LRCD_INVALID;
    return LRCD_INVALID;
}

void edge_lrcd_gap(void)
{
    if (edge_lrcd_detector.profile) lrcd_gap(&edge_lrcd_detector);
}

/* While it learns, the detector runs a draft. */
static bool is_watching(void) { return edge_lrcd_detector.profile && !EDGE_LRCD_IS_LEARNING; }

float edge_lrcd_score(void) { return is_watching() ? lrcd_score(&edge_lrcd_detector) : 0.0f; }

int edge_lrcd_regime(void) { return EDGE_LRCD_IS_LEARNING ? 0 : lrcd_regime(&edge_lrcd_detector); }

const char *edge_lrcd_regime_name(int regime)
{
    return regime >= 0 && regime < EDGE_LRCD_REGIMES ? edge_lrcd_regime_names[regime] : "unknown";
}

const char *edge_lrcd_kind_name(unsigned kind)
{
    static const char *const names[] = {"noise", "level", "tone", "collapse", "stuck", "invalid", "range"};
    return kind < sizeof names / sizeof *names ? names[kind] : "unknown";
}

int edge_lrcd_set_regime(int regime)
{
    return is_watching() ? lrcd_set_regime(&edge_lrcd_detector, regime) : LRCD_ERROR_PROFILE;
}

int32_t edge_lrcd_save(void *bytes, size_t size)
{
    return is_watching() ? lrcd_save(&edge_lrcd_detector, bytes, size) : LRCD_ERROR_PROFILE;
}

int edge_lrcd_restore(const void *bytes, size_t size)
{
    const int status = edge_lrcd_begin();
    return status == LRCD_OK ? lrcd_restore(&edge_lrcd_detector, bytes, size) : status;
}
