/* sleep IMAGE OTHER_IMAGE SAMPLES BURST: loses its RAM after each burst of float samples. Prints each
 * sample's flags, regime and score, and the start, kind and value of the last event. Then spoils what it
 * saved in every way. */
#include <string.h>

#include "bench.h"
#include "lrcd_sleep.h"

static uint8_t saved[1 << 14];

static lrcd_detector *wake(const lrcd_profile *profile)
{
    static lrcd_detector detector;
    static uint64_t *memory;
    const size_t bytes = lrcd_memory_bytes(profile);
    free(memory);
    memory = memset(malloc(bytes), (int)below(256), bytes);
    memset(&detector, (int)below(256), sizeof detector);
    CHECK(lrcd_init(&detector, profile, memory, bytes) == LRCD_OK);
    return &detector;
}

/* From an odd address, in a buffer of the exact size. */
static int restore(lrcd_detector *detector, size_t size)
{
    uint8_t *copy = malloc(size + 1u);
    const int status = lrcd_restore(detector, memcpy(copy + 1, saved, size), size);
    free(copy);
    return status;
}

static void check_damage(const lrcd_profile *profile, const lrcd_profile *other, size_t size)
{
    lrcd_detector *detector = wake(profile);
    for (size_t at = 0; at < size; at++) {
        const uint8_t bit = (uint8_t)(1u << below(8));
        CHECK(restore(detector, at) == LRCD_ERROR_CORRUPT);
        saved[at] ^= bit;
        CHECK(restore(detector, size) == LRCD_ERROR_CORRUPT);
        saved[at] ^= bit;
    }
    CHECK(restore(detector, size) == LRCD_OK && detector->samples);
    CHECK(lrcd_save(detector, saved, size - 1u) == LRCD_ERROR_MEMORY);
    CHECK(restore(detector, size - 1u) == LRCD_ERROR_CORRUPT && !detector->samples && !detector->event.start);
    CHECK(restore(wake(other), size) == LRCD_ERROR_PROFILE);
}

int main(int argc, char **argv)
{
    static buffer images[2];
    lrcd_profile profiles[2];
    lrcd_detector *detector;
    float sample[LRCD_MAX_CHANNELS];
    int32_t size = 0;
    FILE *file;

    CHECK(argc == 5 && (file = fopen(argv[3], "rb")));
    for (unsigned k = 0; k < 2u; k++) {
        read_file(argv[1u + k], &images[k]);
        CHECK(lrcd_profile_decode(&profiles[k], images[k].bytes, images[k].size) == LRCD_OK);
    }
    detector = wake(profiles);
    while (fread(sample, profiles->input_count * sizeof *sample, 1, file)) {
        printf("%u ", lrcd_update(detector, sample));
        printf("%d %.9g %lu %u %.9g\n", lrcd_regime(detector), lrcd_score(detector),
               (unsigned long)detector->event.start, detector->event.kind, detector->event.value);
        if (detector->samples % strtoul(argv[4], NULL, 10)) continue;
        CHECK((size = lrcd_save(detector, saved, sizeof saved)) > 0);
        CHECK(restore(detector = wake(profiles), (size_t)size) == LRCD_OK);
        lrcd_gap(detector);
    }
    check_damage(profiles, profiles + 1, (size_t)size);
    return 0;
}
