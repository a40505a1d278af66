/* What the core's stages share. A sample goes one way:
 * input -> condition -> window -> watch (screen, exact, iterate) -> event. */
#ifndef LRCD_INTERNAL_H
#define LRCD_INTERNAL_H

#include <stdbool.h>

#include "lrcd.h"
#include "lrcd_config.h"

#ifndef LRCD_WHITE_ONLY
#define LRCD_WHITE_ONLY 0
#endif

#ifndef LRCD_WITH_VIEWS
#define LRCD_WITH_VIEWS (!LRCD_WHITE_ONLY)
#endif
#ifndef LRCD_WITH_ROLES
#define LRCD_WITH_ROLES LRCD_WITH_VIEWS
#endif
#ifndef LRCD_WITH_STEPS
#define LRCD_WITH_STEPS LRCD_WITH_VIEWS
#endif
#ifndef LRCD_WITH_CYCLES
#define LRCD_WITH_CYCLES LRCD_WITH_VIEWS
#endif
#ifndef LRCD_WITH_TONES
#define LRCD_WITH_TONES LRCD_WITH_VIEWS
#endif
#ifndef LRCD_WITH_REGIMES
#define LRCD_WITH_REGIMES LRCD_WITH_VIEWS
#endif
#ifndef LRCD_WITH_LEARNING
#define LRCD_WITH_LEARNING LRCD_WITH_VIEWS
#endif
#ifndef LRCD_WITH_IGNORING
#define LRCD_WITH_IGNORING LRCD_WITH_VIEWS
#endif

#ifndef LRCD_SMALL
#if defined(__AVR__) && !defined(__AVR_HAVE_ELPM__) /* at most 64 kB of flash */
#define LRCD_SMALL 1
#else
#define LRCD_SMALL 0
#endif
#endif

#ifndef LRCD_FLOAT_SCREEN
#if defined(__ARM_FP) || defined(__riscv_flen) || defined(__SSE2__) || defined(_M_X64)
#define LRCD_FLOAT_SCREEN 1
#else
#define LRCD_FLOAT_SCREEN 0
#endif
#endif

#ifdef LRCD_FIXED_CHANNELS
#define KEPT_BY(profile) ((void)(profile), (unsigned)LRCD_FIXED_CHANNELS)
#define LRCD_MAX_KEPT LRCD_FIXED_CHANNELS
#else
#define LRCD_MAX_KEPT LRCD_MAX_CHANNELS
#define KEPT_BY(profile) ((unsigned)(profile)->channel_count)
#endif
#define CHANNELS(detector) KEPT_BY((detector)->profile)

#ifdef LRCD_FIXED_ORDER
#define ORDER(profile) ((void)(profile), (unsigned)LRCD_FIXED_ORDER)
#else
#define ORDER(profile) ((unsigned)(profile)->order)
#endif

#if defined(__GNUC__) && __GNUC__ >= 8 && !defined(__AVR__)
#define ALWAYS_UNROLLED _Pragma("GCC unroll 80")
#else
#define ALWAYS_UNROLLED
#endif

/* A 64-bit CPU does better with vectors. */
#if defined(__GNUC__) && __GNUC__ >= 8 && __SIZEOF_POINTER__ == 4
#define PARTLY_UNROLLED _Pragma("GCC unroll 4")
#else
#define PARTLY_UNROLLED
#endif

/* Unrolled code grows as the cube of the channels, so only small builds get it. Their SCRATCH of one value
 * a channel can then live in registers. */
#if defined(LRCD_FIXED_CHANNELS) && LRCD_FIXED_CHANNELS <= 12
#define UNROLLED ALWAYS_UNROLLED
#define SCRATCH(type, name) type name[LRCD_FIXED_CHANNELS]
#else
#define UNROLLED
#define SCRATCH(type, name) type *const name = (type *)detector->state.vector
#endif

/* Looking ahead takes a stack that grows with the channels, and pays only with 32-bit multiplies. */
#if defined(LRCD_FIXED_CHANNELS) && LRCD_FIXED_CHANNELS <= 16 && !defined(__AVR__) && !LRCD_SMALL
#define LRCD_LOOKS_AHEAD 1
#else
#define LRCD_LOOKS_AHEAD 0
#endif

/* A loop whose body is long is unrolled only where it runs often enough to repay the code. */
#if defined(LRCD_FIXED_CHANNELS) && LRCD_FIXED_CHANNELS > 4
#define UNROLLED_IF_MANY UNROLLED
#else
#define UNROLLED_IF_MANY
#endif

#ifndef LRCD_ASSERTS
#define LRCD_ASSERTS 0
#endif
#if LRCD_ASSERTS
#include <assert.h>
#define ASSERT(invariant) assert(invariant)
#else
#define ASSERT(invariant) ((void)0)
#endif

#ifdef __GNUC__
#if LRCD_SMALL
#define INLINE static inline
#else
#define INLINE static inline __attribute__((always_inline))
#endif
#define OUTLINE static __attribute__((noinline))
#define RARELY(condition) __builtin_expect(!!(condition), 0)
/* Has a sum added up here and now. The compiler would put that off, and keep all its terms on the stack. */
#define IN_A_REGISTER(sum) __asm__ volatile("" : "+r"(sum))
#else
#define INLINE static inline
#define OUTLINE static
#define RARELY(condition) (condition)
#define IN_A_REGISTER(sum) ((void)0)
#endif

/* Code that a healthy stream seldom runs is built for size on a node. */
#if defined(__GNUC__) && __SIZEOF_POINTER__ <= 4
#define COLD __attribute__((cold))
#else
#define COLD
#endif

/* With few channels the bound nearly always holds, which makes the screen such code. */
#if defined(LRCD_FIXED_CHANNELS) && LRCD_FIXED_CHANNELS <= 4
#define COLD_IF_FEW COLD
#else
#define COLD_IF_FEW
#endif

#if defined(LRCD_FIXED_ORDER) && LRCD_FIXED_ORDER > 0
#define CONDITIONED(profile) ((void)(profile), true) /* only conditioning has a filter */
#else
#define CONDITIONED(profile) (!LRCD_WHITE_ONLY && (profile)->channels != NULL)
#endif
#define CENTRED(profile) (!LRCD_WHITE_ONLY && (profile)->centred)
#define LAYERED(detector) (LRCD_WITH_VIEWS && (detector)->layer != NULL)
#define STATIC_ASSERT(name, condition) typedef char lrcd_assert_##name[(condition) ? 1 : -1]

STATIC_ASSERT(right_shifts_keep_the_sign, (INT32_C(-3) >> 1) == -2);
STATIC_ASSERT(float_has_32_bits, sizeof(float) == 4);

/* The number formats, in the order that a sample meets them:
 *
 *   count       A reading, scaled and less its offset. Within +-MAX_COUNT.
 *   innovation  A count less its prediction.
 *   row         The whitened innovations, where 1 is 2^12. 16 bits each, with one exponent for the row.
 *   sum, level  Products of rows summed over a window, where 1 is 2^24. A threshold is a level.
 *   coarse      A sum without its low 16 bits, which lets the bound work in 32.
 *   units       A sum shifted right until the trace is below 2^29, as lrcd_load leaves it.
 *   direction   A vector whose largest part has DIRECTION_BITS bits.
 */
#define SAMPLE_BITS 12 /* a whitened sample of 1 is 2^12 */
#define COARSE_BITS 16 /* a sum of 1 is 2^24, or 2^8 coarse units */
#define MAX_EXPONENT 3u
#define MAX_COUNT INT32_C(0x7fffff)
#define ORDINARY (UINT32_C(1) << 22) /* numbers within this, and their differences, need no saturating */
#define MAX_LEVEL ((uint64_t)1 << 55)
#define MIN_LEVEL UINT32_C(335544) /* 2^24 / 50: below it, rounding the samples shows in the decision */
#define MAX_UNITS (INT32_C(1) << 30)
#define DIRECTION_BITS 13
#define GRID_BITS 10u /* eigenvalues are rounded to cells at most 0.1% wide */
#define MAX_AGE (UINT32_C(1) << 24)

/* Besides the public flags, from conditioning: the sample does not enter the windows. */
#define SKIPPED 0x100u

typedef struct {
    const int16_t *values;
    unsigned exponent;
} lrcd_row;

INLINE uint32_t magnitude(int32_t value) { return value < 0 ? 0u - (uint32_t)value : (uint32_t)value; }

INLINE int32_t saturate(int32_t value)
{
    /* Unsigned, value + limit > 2 * limit tests both ends of a range at once, here and throughout. */
    if (RARELY((uint32_t)value + MAX_COUNT > 2u * MAX_COUNT)) return value < 0 ? -MAX_COUNT : MAX_COUNT;
    return value;
}

/* Bits needed to write the value; 0 for 0. */
INLINE unsigned bit_length32(uint32_t value)
{
#if defined(__GNUC__) && (defined(__ARM_FEATURE_CLZ) || defined(__SSE2__))
    return value ? 32u - (unsigned)__builtin_clz(value) : 0u;
#else
    unsigned length = 0;
    for (; value >> 4; value >>= 4) length += 4u;
    /* The constant is a table of the lengths of 0 to 7, in four bits each. */
    return length + (value >= 8u ? 4u : (unsigned)(UINT32_C(0x33332210) >> 4u * value) & 3u);
#endif
}

INLINE uint64_t trace_of(const int64_t *sums, unsigned p)
{
    int64_t trace = 0;
    UNROLLED
    for (unsigned i = 0; i < p; i++) trace += sums[LRCD_TRIANGLE(i) + i];
    ASSERT(trace >= 0);
    return (uint64_t)trace;
}

typedef union {
    float real;
    uint32_t bits;
} lrcd_float;

INLINE uint32_t bits_of(float real)
{
    const lrcd_float number = {real};
    return number.bits;
}

/* With its hidden bit, as a whole number of 24 bits. */
INLINE uint32_t mantissa_of(uint32_t bits) { return (bits & UINT32_C(0x7fffff)) | UINT32_C(0x800000); }

INLINE bool is_centred(const lrcd_detector *detector, const lrcd_watch *watch)
{
    return CENTRED(detector->profile) && watch->side == LRCD_SIDE_MIN;
}

INLINE unsigned source_of(const lrcd_profile *profile, unsigned channel)
{
    return CONDITIONED(profile) ? profile->channels[channel].source : channel;
}

INLINE bool is_frozen(const lrcd_follower *follower, const lrcd_channel *channel)
{
    return follower->repeats && follower->repeats == channel->frozen_after;
}

/* NULL unless the window exists and has that side on. */
INLINE lrcd_watch *find_watch(const lrcd_detector *detector, unsigned window, unsigned side)
{
    lrcd_watch *watch;
    if (window >= detector->profile->window_count || side > LRCD_SIDE_MIN) return NULL;
    watch = &detector->state.tracks[window].watches[side];
    return watch->matrix ? watch : NULL;
}

INLINE int16_t *ring_slot(const lrcd_detector *detector, unsigned slot)
{
    return detector->state.ring + (size_t)slot * CHANNELS(detector);
}

/* The slot of the sample that entered `age` steps before the one at the head. */
INLINE unsigned slot_at(const lrcd_state *state, unsigned age)
{
    ASSERT(age < state->slots);
    return state->head >= age ? state->head - age : (unsigned)state->head + state->slots - age;
}

static inline lrcd_row ring_row(const lrcd_detector *detector, unsigned age)
{
    const lrcd_state *state = &detector->state;
    const unsigned slot = slot_at(state, age);
    lrcd_row row;
    row.values = ring_slot(detector, slot);
    row.exponent = ((unsigned)state->exponents[slot / 4u] >> (slot % 4u * 2u)) & 3u;
    return row;
}

INLINE void set_head_exponent(lrcd_state *state, unsigned exponent)
{
    unsigned place = state->head % 4u * 2u;
    uint8_t *byte = &state->exponents[state->head / 4u];
    ASSERT(exponent <= MAX_EXPONENT);
    if (exponent) state->wide = (uint16_t)(state->slots + 1u);
    if (RARELY(state->wide)) *byte = (uint8_t)((*byte & ~(3u << place)) | exponent << place);
}

/* The common case of lrcd_pack: true if the exponent is 0. */
INLINE bool pack_narrow(const int32_t *values, int16_t *row, unsigned p, unsigned gain)
{
    const uint32_t limit = (uint32_t)INT16_MAX >> gain;
    UNROLLED
    for (unsigned i = 0; i < p; i++) {
        if ((uint32_t)values[i] + limit > 2u * limit) return false;
        row[i] = (int16_t)(values[i] * (INT32_C(1) << gain));
    }
    return true;
}

INLINE void advance_head(lrcd_state *state)
{
    state->head = (uint16_t)(state->head + 1u == state->slots ? 0u : state->head + 1u);
    if (RARELY(state->filled < state->slots)) state->filled++;
    if (RARELY(state->wide)) state->wide--;
}

/* lrcd_math.c */
unsigned lrcd_bit_length(uint64_t value);
uint32_t lrcd_root32(uint32_t value);
COLD uint32_t lrcd_root64(uint64_t value);
COLD_IF_FEW int64_t lrcd_divide(int64_t dividend, int64_t divisor); /* toward zero, for a divisor above 0 */
COLD float lrcd_ratio(uint64_t numerator, uint64_t denominator);

/* lrcd_setup.c: for a profile and a buffer that are known to be right. */
COLD void lrcd_init_unchecked(lrcd_detector *detector, const lrcd_profile *profile, uint64_t *memory);

/* lrcd_profile.c */
COLD int lrcd_profile_check(const lrcd_profile *profile);

/* lrcd_input.c: one channel's counts in `count` samples, a row apart, for a profile without roles. */
void lrcd_count_floats(const lrcd_profile *profile, unsigned channel, const float *samples, size_t count,
                       int32_t *counts);

/* lrcd_condition.c: writes the whitened sample at the ring's head, unless it returns SKIPPED. */
unsigned lrcd_condition(lrcd_detector *detector, const int32_t *counts);
COLD void lrcd_weigh(const int16_t *triangle, int32_t *values, unsigned p);
COLD unsigned lrcd_pack(const int32_t *values, int16_t *row, unsigned p, unsigned gain);

/* lrcd_window.c: moves every window on to the sample at the ring's head, and decides those that are full. */
void lrcd_advance(lrcd_detector *detector);
COLD void lrcd_add_row(const lrcd_detector *detector, const lrcd_track *track, unsigned age, int32_t sign);

/* lrcd_leap.c: moves each window over up to STRIDE rows if they are provably silent, and marks it as ahead.
 * True if all are. No row, new or in the ring, may have an exponent. */
#define STRIDE 16u /* at 32, the proof would mostly fail for the default windows of 10 and 45 samples */
bool lrcd_leap(lrcd_detector *detector, const int16_t *rows, unsigned count);

/* lrcd_load.c: copies the sums to the watch's matrix, scaled to a trace below 2^29, and drops its proof.
 * Leaves out up to `rows` of the oldest rows, and returns how many it did. */
COLD_IF_FEW unsigned lrcd_load(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch,
                               unsigned rows);

/* lrcd_bound.c, and lrcd_screen_float.c or lrcd_screen_fixed.c. True proves silence; false proves nothing.
 * The screen starts on a loaded matrix and a level in its units. Only the max side spends. */
bool lrcd_bound(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch);
COLD_IF_FEW bool lrcd_screen_start(const lrcd_detector *detector, lrcd_watch *watch, int32_t level);
COLD_IF_FEW bool lrcd_screen_spend(const lrcd_detector *detector, lrcd_watch *watch);

/* lrcd_exact.c */
int32_t lrcd_units(const lrcd_watch *watch, uint64_t level);
COLD_IF_FEW unsigned lrcd_factorise(const lrcd_detector *detector, lrcd_watch *watch, int32_t level);
COLD void lrcd_substitute(const lrcd_cell *factor, int32_t *vector, unsigned size, bool transposed);

/* lrcd_iterate.c */
COLD_IF_FEW int32_t lrcd_rayleigh_step(const lrcd_detector *detector, const lrcd_track *track,
                                       lrcd_watch *watch);
COLD void lrcd_inverse_step(const lrcd_detector *detector, lrcd_watch *watch);
COLD void lrcd_restart_direction(const lrcd_detector *detector, lrcd_watch *watch, unsigned failed_row);

/* lrcd_eigenvalue.c */
float lrcd_find_eigenvalue(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch);

/* lrcd_watch.c: decides a side whose budget has run out, and adds the outcome to state.over and
 * state.latched. */
void lrcd_decide(lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch);

/* Whether the screen proves the eigenvalue short of the level, with up to `rows` left out. */
COLD_IF_FEW bool lrcd_screens(const lrcd_detector *detector, const lrcd_track *track, lrcd_watch *watch,
                              uint64_t level, unsigned rows);

/* lrcd_event.c */
COLD void lrcd_note_statistic(lrcd_detector *detector, const lrcd_track *track, const lrcd_watch *watch,
                              uint64_t level);
COLD void lrcd_note_invalid(lrcd_detector *detector, const int32_t *counts);
COLD void lrcd_note_frozen(lrcd_detector *detector);

/* lrcd_invariants.c */
void lrcd_check_invariants(const lrcd_detector *detector);

/* lrcd_blame.c */
COLD void lrcd_score_channels(const lrcd_detector *detector, const lrcd_watch *watch, int depth);

#endif
