/* What the host's floating-point loops share. */
#ifndef LRCD_VECTORISED_H
#define LRCD_VECTORISED_H

#include <stdint.h>
#include <string.h>

/* Built once for each vector width; the loader picks one. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__) &&                 \
    !defined(__SANITIZE_ADDRESS__)
#if __GNUC__ >= 12
#define VECTOR_WIDTHS "arch=x86-64-v4", "arch=x86-64-v3", "default"
#else
#define VECTOR_WIDTHS "avx512f", "avx2", "default"
#endif
#define VECTORISED __attribute__((target_clones(VECTOR_WIDTHS), optimize("O3", "no-trapping-math")))
/* Left to itself, GCC unrolls a short loop over lanes and vectorises the loop round it, with endless
 * shuffles. */
#define ONE_VECTOR_LOOP _Pragma("GCC ivdep") _Pragma("GCC unroll 4")
#else
#define VECTORISED
#define ONE_VECTOR_LOOP
#endif

/* Asks for an item that will be read soon. It need not exist. */
#ifdef __GNUC__
#define PREFETCH(array, at) __builtin_prefetch((const void *)((uintptr_t)(array) + (at) * sizeof *(array)))
#else
#define PREFETCH(array, at) ((void)0)
#endif

static inline void *aligned(void *block, size_t bytes)
{
    return (char *)block + (bytes - (uintptr_t)block % bytes) % bytes;
}

static inline double power_of_two(int exponent)
{
    const uint64_t bits = (uint64_t)(exponent + 1023) << 52;
    double power;
    memcpy(&power, &bits, sizeof power);
    return power;
}

#endif
