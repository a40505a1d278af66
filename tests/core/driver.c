/* Usage: driver IMAGE SAMPLES float|int|block|fifo. Writes, for each sample, the flags, the event and, at
 * every 97th, the eigenvalues. `block` takes doubles through the host's leaps, and `fifo` floats through
 * lrcd_update_block; both write only flags, and `fifo` the event at the end of each block. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host.h"

static void *slurp(const char *path, size_t *size)
{
    FILE *file = fopen(path, "rb");
    void *bytes;
    if (!file || fseek(file, 0, SEEK_END)) exit(2);
    *size = (size_t)ftell(file);
    rewind(file);
    bytes = malloc(*size);
    if (fread(bytes, 1, *size, file) != *size) exit(2);
    fclose(file);
    return bytes;
}

static void run_block(lrcd_detector *detector, const double *samples, size_t count)
{
    host_leaper *leaper = host_leaper_new(detector->profile);
    uint8_t *flags = malloc(count);
    for (size_t at = 0; at < count;)
        at +=
            host_run(detector, leaper, samples + at * detector->profile->input_count, count - at, flags + at);
    for (size_t at = 0; at < count; at++) printf("%u\n", flags[at]);
    free(flags);
    host_leaper_free(leaper);
}

/* In blocks of every size up to 40. */
static void run_fifo(lrcd_detector *detector, const float *samples, size_t count)
{
    for (size_t at = 0, size = 1; at < count; at += size, size = size % 40 + 1) {
        const size_t taken = count - at < size ? count - at : size;
        uint8_t flags[40];
        unsigned all =
            lrcd_update_block(detector, samples + at * detector->profile->input_count, taken, flags);
        unsigned seen = 0;
        for (size_t k = 0; k < taken; k++) {
            seen |= flags[k];
            if (k + 1 < taken) printf("%u nan nan nan\n", flags[k]);
            else
                printf("%u %.9g %u %.9g\n", flags[k], (double)detector->event.value,
                       detector->event.channels[0], size % 8 ? -1.0 : (double)lrcd_score(detector));
        }
        if (seen != all) exit(5);
    }
}

static void run_singly(lrcd_detector *detector, const void *samples, size_t count, int floats)
{
    for (size_t at = 0; at < count; at++) {
        const size_t first = at * detector->profile->input_count;
        const unsigned flags = floats ? lrcd_update(detector, (const float *)samples + first)
                                      : lrcd_update_int(detector, (const int32_t *)samples + first);
        printf("%u %.9g %u", flags, (double)detector->event.value, detector->event.channels[0]);
        for (unsigned k = 0; k < 2u * detector->profile->window_count; k++) {
            float eigenvalue;
            /* Rarely, or the screen would never spend its budget. */
            if (at % 97 || lrcd_eigenvalue(detector, k / 2, k % 2, &eigenvalue) != LRCD_OK) printf(" nan");
            else printf(" %.9g", (double)eigenvalue);
        }
        printf("\n");
    }
}

int main(int argc, char **argv)
{
    lrcd_profile profile;
    lrcd_detector detector;
    size_t image_size, size;
    void *image, *samples;
    uint64_t *memory;

    if (argc != 4) return 2;
    image = slurp(argv[1], &image_size);
    samples = slurp(argv[2], &size);
    if (lrcd_profile_decode(&profile, image, image_size) != LRCD_OK) return 3;
    memory = malloc(lrcd_memory_bytes(&profile));
    if (lrcd_init(&detector, &profile, memory, lrcd_memory_bytes(&profile)) != LRCD_OK) return 4;
    if (!strcmp(argv[3], "block")) run_block(&detector, samples, size / 8 / profile.input_count);
    else if (!strcmp(argv[3], "fifo")) run_fifo(&detector, samples, size / 4 / profile.input_count);
    else run_singly(&detector, samples, size / 4 / profile.input_count, !strcmp(argv[3], "float"));
    free(memory);
    free(samples);
    free(image);
    return 0;
}
