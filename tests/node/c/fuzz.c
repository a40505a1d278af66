/* fuzz frames|profiles FIRST ROUNDS IMAGE...
 * Each round is seeded by its number, so one that fails can be run alone. Checksums are mostly put right
 * after a mutation, so that it reaches the code behind them. */
#include <sanitizer/common_interface_defs.h>
#include <string.h>

#include "bench.h"

static buffer images[8];
static unsigned image_count;
static unsigned long round_number, accepted;

static uint32_t awkward_word(void)
{
    static const uint32_t words[] = {0,          1,          2,          4,         15,         32,
                                     64,         100,        0x9c,       0x7f,      0xff,       4096,
                                     0x7fff,     0x8000,     0xffff,     0x7fffff,  0xff800001, 0x7fffffff,
                                     0x80000000, 0x80000001, 0xffffffff, 0x100000,  0x7f800000, 0x7fc00000,
                                     0x7f7fffff, 0x7e7d7e7d, 0x80008000, 0x7fff7fff};
    return below(4) ? words[below(sizeof words / sizeof *words)] : below(UINT32_MAX) >> below(32);
}

static void scramble(uint8_t *bytes, unsigned size, unsigned changes)
{
    while (size >= 4u && changes--) {
        const unsigned width = 1u << below(3), at = below(size / width) * width;
        if (below(3)) lrcd_put(bytes + at, awkward_word(), width);
        else bytes[at] ^= (uint8_t)(1u << below(8));
    }
}

static void mutated_image(buffer *image)
{
    *image = images[below(image_count)];
    scramble(image->bytes + 4, 28, below(3));
    scramble(image->bytes + 32, 40u * (below(2) + 1u), below(4));
    scramble(image->bytes, image->size, below(8) ? below(4) : below(60));
    if (!below(4)) {
        /* The size that the header now implies. */
        const unsigned p = image->bytes[6] ? image->bytes[9] : 0u;
        const unsigned size =
            36u + 40u * image->bytes[10] + p * (18u + 2u * image->bytes[11]) + 6u * LRCD_TRIANGLE(p);
        image->size = size <= sizeof image->bytes && below(4) ? size : below(image->size + 9u);
    }
    if (image->size >= 4u && below(50))
        lrcd_put(image->bytes + image->size - 4u, lrcd_crc32(0, image->bytes, image->size - 4u), 4);
}

static void exercise(lrcd_detector *detector)
{
    const lrcd_profile *profile = detector->profile;
    int32_t *sample = calloc(profile->input_count, sizeof *sample);
    float *real = malloc(profile->input_count * sizeof *real), eigenvalue;
    unsigned style = 0, bits = 0;
    for (unsigned n = 0; n < 96; n++) {
        if (n % 32u == 0) style = below(5), bits = below(25);
        for (unsigned i = 0; i < profile->input_count; i++) {
            if (style < 2) sample[i] = (int32_t)awkward_word();
            else if (style < 4 || below(2)) sample[i] = (int32_t)below(2u << bits) - (1 << bits);
        }
        memcpy(real, sample, profile->input_count * sizeof *real);
        if (style == 0) lrcd_update(detector, real);
        else if (style == 2) lrcd_update_int(detector, sample);
        else lrcd_update_counts(detector, sample);
        for (unsigned i = 0; i < detector->event.channel_count; i++)
            CHECK(detector->event.channels[i] < profile->input_count);
        if (!below(16)) lrcd_eigenvalue(detector, below(3), below(2), &eigenvalue);
    }
    free(sample);
    free(real);
}

static void profile_round(void)
{
    static buffer image;
    lrcd_profile profile;
    void *exact;
    mutated_image(&image);
    exact = memcpy(malloc(image.size), image.bytes, image.size);
    if (lrcd_profile_decode(&profile, exact, image.size) == LRCD_OK) {
        uint64_t *memory = malloc(lrcd_memory_bytes(&profile));
        lrcd_detector detector;
        CHECK(lrcd_init(&detector, &profile, memory, lrcd_memory_bytes(&profile)) == LRCD_OK);
        exercise(&detector);
        free(memory);
        accepted++;
    }
    free(exact);
}

static void post_some_request(void)
{
    static const uint8_t usual_sizes[] = {0, 0, 4, 8, 40, 5, 5, 5, 0};
    const unsigned which = below(3) ? below(sizeof usual_sizes) : (unsigned)KIND_REPLAY - KIND_IDENTIFY;
    uint8_t fields[2 * LRCD_NODE_PAYLOAD] = {0}, kind = (uint8_t)(KIND_IDENTIFY + which);
    unsigned size = usual_sizes[which];

    if (kind == KIND_LOAD_BEGIN) lrcd_put(lrcd_put(fields, below(80), 4), below(8), 4);
    if (kind == KIND_LOAD_DATA) lrcd_put(fields, node->load.received, 4);
    if (kind == KIND_SET_MODE) lrcd_put(lrcd_put(lrcd_put(fields, below(3), 1), below(2000), 2), below(3), 2);
    if (kind == KIND_REPLAY) {
        const unsigned sample_bytes = 4u * node->profile.input_count;
        *lrcd_put(fields, (uint32_t)node->detector.samples, 4) = (uint8_t)below(3);
        size += sample_bytes * (1u + below(LRCD_NODE_PAYLOAD / (sample_bytes + 1u)));
        scramble(fields + 5, size - 5u, size / 2u);
    }
    if (!below(4)) scramble(fields, size, 2);
    if (!below(8))
        size = below(2) ? below(12) : LRCD_NODE_PAYLOAD - 2u + below(below(2) ? 5u : LRCD_NODE_PAYLOAD);
    post(below(30) ? kind : (uint8_t)below(256), fields, size);
}

static void frame_round(void)
{
    static buffer image;
    new_board((enum storage)below(STORAGE_KINDS));
    boot(NULL, NULL);
    for (unsigned step = 0; step < 60; step++) {
        if (!below(step ? 20 : 1)) {
            const uint32_t before = lrcd_profile_crc(&node->profile);
            mutated_image(&image);
            if (load(below(2) ? &image : &images[below(image_count)], below(2)) != STATUS_OK)
                CHECK(lrcd_profile_crc(&node->profile) == before);
        }
        if (!below(100)) boot(NULL, NULL);
        post_some_request();
        if (!below(6)) scramble(inbox.bytes, inbox.size, 1u + below(3));
        if (!below(20)) inbox.size = below(inbox.size);
        accepted += serve() == STATUS_OK;
    }
    post(KIND_IDENTIFY, NULL, 0);
    CHECK(serve() == STATUS_OK);
}

static void name_the_round(void) { fprintf(stderr, "in round %lu\n", round_number); }

int main(int argc, char **argv)
{
    unsigned long end;
    CHECK(argc > 4 && argc <= 12);
    __sanitizer_set_death_callback(name_the_round);
    for (int k = 4; k < argc; k++) read_file(argv[k], &images[image_count++]);
    round_number = strtoul(argv[2], NULL, 10);
    for (end = round_number + strtoul(argv[3], NULL, 10); round_number < end; round_number++) {
        seed(round_number * UINT64_C(0x9e3779b97f4a7c15));
        if (strcmp(argv[1], "frames") == 0) frame_round();
        else profile_round();
    }
    printf("%lu accepted, %lu alarms\n", accepted, alarms);
    return 0;
}
