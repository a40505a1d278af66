/* The C API's refusals, and the integer arithmetic against the C library's. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "lrcd_internal.h"

#define CHECK(condition)                                                                                     \
    if (!(condition)) fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)

static uint64_t random_bits(unsigned most)
{
    static uint64_t state = 1;
    state = state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (state >> (64u - most)) >> (state >> 8) % most;
}

static void check_arithmetic(void)
{
    for (int trial = 0; trial < 100000; trial++) {
        const uint64_t a = random_bits(60) + 1, b = random_bits(60) + 1, root = lrcd_root64(a),
                       exact = random_bits(30) + 2;
        const double ratio = (double)lrcd_ratio(a, b) / ((double)a / (double)b);
        CHECK(root * root <= a && (root + 1) * (root + 1) > a);
        CHECK(lrcd_root64(exact * exact) == exact && lrcd_root64(exact * exact - 1) == exact - 1);
        CHECK(lrcd_root32((uint32_t)a) == (uint32_t)sqrt((double)(uint32_t)a));
        CHECK(lrcd_divide((int64_t)a, (int64_t)b) == (int64_t)(a / b));
        CHECK(lrcd_divide(-(int64_t)a, (int64_t)exact) == -(int64_t)(a / exact));
        CHECK(lrcd_divide((int64_t)(exact * root - 1), (int64_t)exact) == (int64_t)root - 1);
        CHECK(a >> (lrcd_bit_length(a) - 1) == 1);
        CHECK(ratio > 1 - 1.2e-7 && ratio < 1 + 1e-15);
    }
    CHECK(lrcd_crc32(lrcd_crc32(0, "1234", 4), "56789", 5) == UINT32_C(0xcbf43926));
}

static void check_api(void)
{
    static const lrcd_window windows[] = {
        {{UINT64_C(4) * 8 << 24, UINT64_C(8) << 21}, {UINT64_C(8) << 25, 8 << 22}, 8, {0}}};
    static uint64_t memory[LRCD_MEMORY_BYTES(1, 8, 1, 2, 0, 0) / 8];
    lrcd_profile profile = {.windows = windows, .invalid_after = 5, .input_count = 1, .channel_count = 1};
    lrcd_detector detector;
    const float sample = 1.5f; /* its square is 2.25 */
    float eigenvalue = 0;

    CHECK(lrcd_init(&detector, &profile, memory, sizeof memory) == LRCD_ERROR_PROFILE);
    profile.window_count = 1;
    CHECK(lrcd_memory_bytes(&profile) == sizeof memory);
    CHECK(lrcd_init(&detector, &profile, memory, sizeof memory - 1) == LRCD_ERROR_MEMORY);
    CHECK(lrcd_init(&detector, &profile, memory, sizeof memory) == LRCD_OK);
    CHECK(lrcd_eigenvalue(&detector, 0, LRCD_SIDE_MAX, &eigenvalue) == LRCD_ERROR_FILLING);
    CHECK(lrcd_eigenvalue(&detector, 1, LRCD_SIDE_MAX, &eigenvalue) == LRCD_ERROR_ARGUMENT);
    for (int k = 0; k < 20; k++) CHECK(lrcd_update(&detector, &sample) == 0);
    CHECK(lrcd_eigenvalue(&detector, 0, LRCD_SIDE_MIN, &eigenvalue) == LRCD_OK &&
          fabsf(eigenvalue - 2.25f) < 0.003f);

    CHECK(lrcd_set_threshold(&detector, 0, LRCD_SIDE_INVALID, 2.0f) == LRCD_ERROR_ARGUMENT);
    CHECK(lrcd_set_threshold(&detector, 0, LRCD_SIDE_MAX, -2.0f) == LRCD_ERROR_ARGUMENT);
    CHECK(lrcd_set_threshold(&detector, 0, LRCD_SIDE_MAX, NAN) == LRCD_ERROR_ARGUMENT);
    CHECK(lrcd_set_threshold(&detector, 0, LRCD_SIDE_MIN, 401.0f) == LRCD_ERROR_ARGUMENT);
    for (unsigned side = 0; side < 2; side++) {
        const float statistic = side == LRCD_SIDE_MAX ? 2.25f : 1 / 2.25f;
        CHECK(lrcd_set_threshold(&detector, 0, side, statistic * 0.999f) == LRCD_OK);
        CHECK(lrcd_update(&detector, &sample) & LRCD_OVER);
        CHECK(lrcd_set_threshold(&detector, 0, side, statistic * 1.001f) == LRCD_OK);
        CHECK(!(lrcd_update(&detector, &sample) & LRCD_OVER));
    }
}

int main(void)
{
    check_arithmetic();
    check_api();
    return 0;
}
