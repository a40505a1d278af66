/* Checks profiles, and decodes their images. */
#include <string.h>

#include "lrcd_layer.h"

#define NEWEST_IMAGE 2u
#define HEADER_BYTES 32u
#define CHECKSUM_BYTES 4u

STATIC_ASSERT(window_matches_image, sizeof(lrcd_window) == 40);
STATIC_ASSERT(channel_matches_image, sizeof(lrcd_channel) == 16);

uint32_t lrcd_crc32(uint32_t crc, const void *bytes, size_t size)
{
    const uint8_t *byte = (const uint8_t *)bytes;
    crc = ~crc;
    while (size--) {
        crc ^= *byte++;
        for (unsigned bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1u ? UINT32_C(0xedb88320) : 0u);
    }
    return ~crc;
}

bool lrcd_row_fits(const int16_t *row, unsigned size)
{
    uint32_t weight = 0;
    while (size--) weight += magnitude(*row++);
    return weight <= MAX_ROW_WEIGHT;
}

static bool channels_fit(const lrcd_profile *profile)
{
    const int64_t max_offset = (int64_t)1 << 52;
    if (!profile->channels || !profile->whitening || !profile->pattern || !profile->signature ||
        !profile->leverage)
        return false;
    if (profile->order > LRCD_MAX_ORDER || (profile->order && !profile->taps) || profile->gain > 15)
        return false;
    if (profile->glitch && !profile->glitch_gap) return false;
    for (unsigned i = 0; i < profile->channel_count; i++) {
        const lrcd_channel *channel = &profile->channels[i];
        if (channel->source >= profile->input_count || channel->drift > 24) return false;
        if (channel->scale < -100 || channel->scale > 100) return false;
        if (channel->offset < -max_offset || channel->offset > max_offset) return false;
        if (profile->order && !lrcd_row_fits(profile->taps + i * profile->order, profile->order))
            return false;
        if (!lrcd_row_fits(profile->whitening + LRCD_TRIANGLE(i), i + 1u)) return false;
    }
    return true;
}

static bool windows_fit(const lrcd_profile *profile)
{
    unsigned shorter = 0;
    for (unsigned k = 0; k < profile->window_count; k++) {
        const lrcd_window *window = &profile->windows[k];
        if (window->length <= shorter || window->length > LRCD_MAX_LENGTH) return false;
        for (unsigned side = 0; side < 2; side++) {
            if (window->threshold[side] >= MAX_LEVEL) return false;
        }
        if (profile->centred && window->length == 1 && window->threshold[LRCD_SIDE_MIN]) return false;
        shorter = window->length;
    }
    return true;
}

int lrcd_noise_view_check(const lrcd_profile *profile)
{
    if (profile->channel_count < 1 || profile->channel_count > profile->input_count ||
        profile->input_count > LRCD_MAX_CHANNELS || profile->window_count < 1 ||
        profile->window_count > LRCD_MAX_WINDOWS || profile->centred > 1 || !profile->invalid_after ||
        !profile->windows || !windows_fit(profile))
        return LRCD_ERROR_PROFILE;
#ifdef LRCD_FIXED_CHANNELS
    if (profile->channel_count != LRCD_FIXED_CHANNELS) return LRCD_ERROR_BUILD;
#endif
    if (profile->order != ORDER(profile)) return LRCD_ERROR_BUILD;
    if (LRCD_WHITE_ONLY && (profile->channels || profile->centred)) return LRCD_ERROR_BUILD;
    if (CONDITIONED(profile)) return channels_fit(profile) ? LRCD_OK : LRCD_ERROR_PROFILE;
    return profile->order || profile->channel_count != profile->input_count ? LRCD_ERROR_PROFILE : LRCD_OK;
}

int lrcd_profile_check(const lrcd_profile *profile)
{
    const int status = lrcd_noise_view_check(profile);
    if (status != LRCD_OK || !profile->views) return status;
    return LRCD_WITH_VIEWS ? lrcd_views_check(profile) : LRCD_ERROR_BUILD;
}

static uint16_t read16(const uint8_t *bytes) { return (uint16_t)(bytes[0] | (unsigned)bytes[1] << 8); }

static uint32_t read32(const uint8_t *bytes) { return read16(bytes) | (uint32_t)read16(bytes + 2) << 16; }

uint32_t lrcd_profile_point(lrcd_profile *profile, const uint8_t *image)
{
    const uint32_t p = image[6] ? image[9] : 0u, order = image[11];
    const uint32_t channels_at = HEADER_BYTES + image[10] * (uint32_t)sizeof(lrcd_window);
    const uint32_t tables_at = channels_at + p * (uint32_t)sizeof(lrcd_channel);

    memset(profile, 0, sizeof *profile);
    profile->centred = image[7];
    profile->input_count = image[8];
    profile->channel_count = image[9];
    profile->window_count = image[10];
    profile->order = image[11];
    profile->hold = read32(image + 12);
    profile->clip = read16(image + 16);
    profile->glitch = read16(image + 18);
    profile->glitch_gap = read16(image + 20);
    profile->invalid_after = read16(image + 22);
    profile->gain = image[24];
    profile->windows = (const lrcd_window *)(const void *)(image + HEADER_BYTES);
    if (image[6]) {
        profile->channels = (const lrcd_channel *)(const void *)(image + channels_at);
        profile->taps = (const int16_t *)(const void *)(image + tables_at);
        profile->whitening = profile->taps + p * order;
        profile->pattern = profile->whitening + LRCD_TRIANGLE(p);
        profile->signature = profile->pattern + LRCD_TRIANGLE(p);
        profile->leverage = profile->signature + LRCD_TRIANGLE(p);
    }
    return tables_at + 2u * (p * order + 3u * LRCD_TRIANGLE(p) + p);
}

int lrcd_profile_decode(lrcd_profile *profile, const void *image, size_t size)
{
    const uint8_t *bytes = (const uint8_t *)image;
    const uint16_t one = 1;
    lrcd_profile decoded;
    uint32_t used;
    int status;

    if (*(const uint8_t *)&one != 1) return LRCD_ERROR_BUILD; /* tables are used in place */
    if ((uintptr_t)image % offsetof(
                               struct {
                                   char first;
                                   uint64_t wide;
                               },
                               wide))
        return LRCD_ERROR_ARGUMENT;
    if (size < HEADER_BYTES + CHECKSUM_BYTES || memcmp(bytes, "LRCP", 4) != 0 ||
        lrcd_crc32(0, bytes, size - CHECKSUM_BYTES) != read32(bytes + size - CHECKSUM_BYTES))
        return LRCD_ERROR_CORRUPT;
    if (read16(bytes + 4) - 1u >= NEWEST_IMAGE) return LRCD_ERROR_VERSION;

    size -= CHECKSUM_BYTES;
    used = lrcd_profile_point(&decoded, bytes);
    if (read16(bytes + 4) > 1u) { /* the views follow, at the next multiple of 8 */
        used = (used + 7u) / 8u * 8u;
        if (size < used + sizeof(lrcd_views)) return LRCD_ERROR_PROFILE;
        decoded.views = (const lrcd_views *)(const void *)(bytes + used);
        used += decoded.views->size;
    }
    if (size != used) return LRCD_ERROR_PROFILE;
    status = lrcd_profile_check(&decoded);
    if (status == LRCD_OK) *profile = decoded;
    return status;
}
