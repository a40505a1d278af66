/* Checks profiles, and decodes their images. */
#include <string.h>

#include "lrcd_internal.h"

#define IMAGE_VERSION 1u
#define HEADER_BYTES 32u
#define CHECKSUM_BYTES 4u
#define MAX_ROW_WEIGHT (UINT32_C(1) << 18) /* keeps a row's dot product with counts within 32 bits */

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

static bool row_fits(const int16_t *row, unsigned size)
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
        if (profile->order && !row_fits(profile->taps + i * profile->order, profile->order)) return false;
        if (!row_fits(profile->whitening + LRCD_TRIANGLE(i), i + 1u)) return false;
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

int lrcd_profile_check(const lrcd_profile *profile)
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

static uint16_t read16(const uint8_t *bytes) { return (uint16_t)(bytes[0] | (unsigned)bytes[1] << 8); }

static uint32_t read32(const uint8_t *bytes) { return read16(bytes) | (uint32_t)read16(bytes + 2) << 16; }

int lrcd_profile_decode(lrcd_profile *profile, const void *image, size_t size)
{
    const uint8_t *bytes = (const uint8_t *)image;
    const uint16_t one = 1;
    lrcd_profile decoded;
    uint32_t p, tables_at, channels_at;
    bool conditioned;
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
    if (read16(bytes + 4) != IMAGE_VERSION) return LRCD_ERROR_VERSION;

    memset(&decoded, 0, sizeof decoded);
    conditioned = bytes[6] != 0;
    decoded.centred = bytes[7];
    decoded.input_count = bytes[8];
    decoded.channel_count = bytes[9];
    decoded.window_count = bytes[10];
    decoded.order = bytes[11];
    decoded.hold = read32(bytes + 12);
    decoded.clip = read16(bytes + 16);
    decoded.glitch = read16(bytes + 18);
    decoded.glitch_gap = read16(bytes + 20);
    decoded.invalid_after = read16(bytes + 22);
    decoded.gain = bytes[24];

    p = conditioned ? decoded.channel_count : 0u;
    channels_at = HEADER_BYTES + decoded.window_count * (uint32_t)sizeof(lrcd_window);
    tables_at = channels_at + p * (uint32_t)sizeof(lrcd_channel);
    if (size != tables_at + 2u * (p * decoded.order + 3u * LRCD_TRIANGLE(p) + p) + CHECKSUM_BYTES)
        return LRCD_ERROR_PROFILE;
    decoded.windows = (const lrcd_window *)(const void *)(bytes + HEADER_BYTES);
    if (conditioned) {
        decoded.channels = (const lrcd_channel *)(const void *)(bytes + channels_at);
        decoded.taps = (const int16_t *)(const void *)(bytes + tables_at);
        decoded.whitening = decoded.taps + p * decoded.order;
        decoded.pattern = decoded.whitening + LRCD_TRIANGLE(p);
        decoded.signature = decoded.pattern + LRCD_TRIANGLE(p);
        decoded.leverage = decoded.signature + LRCD_TRIANGLE(p);
    }
    status = lrcd_profile_check(&decoded);
    if (status == LRCD_OK) *profile = decoded;
    return status;
}
