/* Identifies a profile, whether it came as an image or was compiled in. */
#include <string.h>

#include "lrcd_internal.h"

COLD void lrcd_walk_image(const lrcd_profile *profile, lrcd_image_reader *read, void *context)
{
    static const uint8_t padding[8] = {0};
    const size_t p = profile->channels ? profile->channel_count : 0u, triangle = 2u * LRCD_TRIANGLE(p);
    const size_t taps = 2u * p * profile->order, tables = taps + 3u * triangle + 2u * p;
    const uint16_t settings[] = {profile->clip, profile->glitch, profile->glitch_gap, profile->invalid_after};
    uint8_t header[32] = {'L', 'R', 'C', 'P'};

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
    read(context, header, sizeof header);
    read(context, profile->windows, profile->window_count * sizeof(lrcd_window));
    read(context, profile->channels, p * sizeof(lrcd_channel));
    read(context, profile->taps, taps);
    read(context, profile->whitening, triangle);
    read(context, profile->pattern, triangle);
    read(context, profile->signature, triangle);
    read(context, profile->leverage, 2u * p);
    if (!profile->views) return;
    read(context, padding, (8u - tables % 8u) % 8u);
    read(context, profile->views, (size_t)profile->views->size);
}

COLD static void add_to_crc(void *crc, const void *bytes, size_t size)
{
    *(uint32_t *)crc = lrcd_crc32(*(uint32_t *)crc, bytes, size);
}

/* From the tables in use, not from a number that came with them: an edited threshold must show. */
COLD uint32_t lrcd_profile_crc(const lrcd_profile *profile)
{
    uint32_t crc = 0;
    lrcd_walk_image(profile, add_to_crc, &crc);
    return crc;
}
