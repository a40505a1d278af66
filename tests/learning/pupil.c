/* Learns from each file of floats in turn, and prints the status and the image. After each result, cuts the
 * power at every byte of its writing, and requires the old profile or the new. A file that starts with + is
 * added. */
#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "edge_lrcd.h"

static unsigned char storage[2][EDGE_LRCD_COPY_BYTES], before[EDGE_LRCD_COPY_BYTES];
static unsigned written;
static float samples[4000][EDGE_LRCD_INPUTS];

static bool read_copy(unsigned copy, void *bytes, size_t size) { return memcpy(bytes, storage[copy], size); }

static bool write_copy(unsigned copy, const void *bytes, size_t size)
{
    assert(size == EDGE_LRCD_COPY_BYTES);
    memcpy(before, storage[written = copy], size);
    return memcpy(storage[copy], bytes, size);
}

static uint32_t after_reset(void)
{
    assert(edge_lrcd_begin() == LRCD_OK);
    return lrcd_profile_crc(&edge_lrcd_learner.profile);
}

/* EEPROM keeps the bytes that were not reached, and flash has erased them. */
static void cut_power(uint32_t old, uint32_t new)
{
    unsigned char whole[EDGE_LRCD_COPY_BYTES];
    memcpy(whole, storage[written], sizeof whole);
    for (size_t reached = 0; reached < 2u * sizeof whole; reached++) {
        if (reached % 2u) memset(storage[written], 0xff, sizeof whole);
        else memcpy(storage[written], before, sizeof whole);
        memcpy(storage[written], whole, reached / 2u);
        const uint32_t running = after_reset();
        assert(running == old || (running == new && reached > edge_lrcd_learner.size));
    }
    memcpy(storage[written], whole, sizeof whole);
    assert(after_reset() == new);
}

int main(int argc, char **argv)
{
    static const edge_lrcd_copies copies = {read_copy, write_copy};
    edge_lrcd_storage = &copies;
    for (int k = 1; k < argc; k++) {
        const uint32_t old = after_reset();
        FILE *file = fopen(argv[k], "rb");
        const size_t count = fread(samples, sizeof *samples, 4000, file);
        fclose(file);
        edge_lrcd_learn((uint32_t)count, argv[k][0] == '+');
        edge_lrcd_update_block(samples[0], count, NULL);
        printf("%s:", edge_lrcd_status_text(edge_lrcd_learner.status));
        for (size_t i = 0; i < edge_lrcd_learner.size; i++)
            printf("%02x", ((unsigned char *)edge_lrcd_learner.image)[i]);
        puts("");
        if (edge_lrcd_learner.status == LRCD_LEARNT) cut_power(old, edge_lrcd_learner.crc);
    }
    return 0;
}
