/* Keeps a detector over a deep sleep, in which the RAM is lost. */
#ifndef LRCD_SLEEP_H
#define LRCD_SLEEP_H

#include "lrcd.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The most that lrcd_save writes, as a constant. For a profile with views, add LRCD_SAVED_VIEWS_BYTES. */
#define LRCD_SAVED_BYTES(channels, longest, windows, order)                                                  \
    (96u + 2u * (windows) * (17u + 2u * (channels)) + (channels) * (16u + 4u * (order)) +                    \
     (uint32_t)(longest) * (2u * (channels) + 1u))

#define LRCD_SAVED_VIEWS_BYTES(channels, gauges, tones)                                                      \
    ((uint32_t)sizeof(lrcd_course) + 4u * (channels) +                                                       \
     (gauges) * ((uint32_t)sizeof(lrcd_gauge_state) + (channels) * (uint32_t)sizeof(lrcd_gauge_cell)) +      \
     (tones) * (channels) * (uint32_t)sizeof(lrcd_tone_state))

/* Write all that decides the future, with a version and a checksum. `bytes` needs no alignment.
 * Returns how many were written, or LRCD_ERROR_MEMORY if `size` is too small. */
int32_t lrcd_save(const lrcd_detector *detector, void *bytes, size_t size);

/* Carry on from saved bytes, after lrcd_init. If readings were missed meanwhile, call lrcd_gap next.
 * On an error the detector starts afresh:
 *   LRCD_ERROR_CORRUPT  nothing was saved there, or the bytes are damaged or cut short
 *   LRCD_ERROR_PROFILE  they were saved with another profile
 *   LRCD_ERROR_VERSION  they are of a later format, or from another kind of CPU */
int lrcd_restore(lrcd_detector *detector, const void *bytes, size_t size);

#ifdef __cplusplus
}
#endif
#endif
