/* Identifies a profile, whether it came as an image or was compiled in. */
#include <string.h>

#include "lrcd_internal.h"

/* From the tables in use, not from a number that came with them: an edited threshold must show. */
COLD uint32_t lrcd_profile_crc(const lrcd_profile *profile)
{
    static const uint8_t padding[8] = {0};
    const size_t p = profile->channels ? profile->channel_count : 0u, triangle = 2u * LRCD_TRIANGLE(p);
    const size_t taps = 2u * p * profile->order, tables = taps + 3u * triangle + 2u * p;
    const uint16_t settings[] = {profile->clip, profile->glitch, profile->glitch_gap, profile->invalid_after};
    uint8_t header[32] = {'L', 'R', 'C', 'P'};
    uint32_t crc;

    header[4] = profile->views ? 2u : 1u;
    header[6] = p > 0;
    header[7] = profile->centred;
    header[8] = profile->input_count;
    header[9] = profile->channel_count;
    header[10] = profile->window_count;
    header[11] = profile->order;
    memcpy(header + 12, &profile->hold, sizeof profile->hold);
    memcpy(header + 16, settings, sizeof settings);
    header[24] = profile->gain;
    crc = lrcd_crc32(0, header, sizeof header);
    crc = lrcd_crc32(crc, profile->windows, profile->window_count * sizeof(lrcd_window));
    crc = lrcd_crc32(crc, profile->channels, p * sizeof(lrcd_channel));
    crc = lrcd_crc32(crc, profile->taps, taps);
    crc = lrcd_crc32(crc, profile->whitening, triangle);
    crc = lrcd_crc32(crc, profile->pattern, triangle);
    crc = lrcd_crc32(crc, profile->signature, triangle);
    crc = lrcd_crc32(crc, profile->leverage, 2u * p);
    if (!profile->views) return crc;
    crc = lrcd_crc32(crc, padding, (8u - tables % 8u) % 8u);
    return lrcd_crc32(crc, profile->views, (size_t)profile->views->size);
}
