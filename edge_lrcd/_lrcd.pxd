# Declarations of firmware/core and edge_lrcd/_native.

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t


cdef extern from "lrcd.h" nogil:
    enum:
        LRCD_MAX_CHANNELS, LRCD_ALARM, LRCD_ENDED

    ctypedef struct lrcd_views:
        uint8_t gauge_count

    ctypedef struct lrcd_profile:
        const lrcd_views *views
        uint8_t input_count, channel_count, window_count, order

    ctypedef struct lrcd_event:
        uint64_t start, end
        float value
        uint16_t window, pitch
        uint8_t side, channel_count, kind, regime
        uint8_t channels[4]

    ctypedef struct lrcd_watch:
        int64_t lead
        int16_t *direction
        uint8_t latched

    ctypedef struct lrcd_track:
        lrcd_watch watches[2]

    ctypedef struct lrcd_follower:
        int32_t previous
        uint32_t repeats
        int32_t level, remainder

    ctypedef struct lrcd_guard:
        uint32_t age, starved
        uint16_t wary, knocks, squeezed
        uint8_t clipped, settling, frozen

    ctypedef struct lrcd_state:
        lrcd_track *tracks
        lrcd_follower *followers
        int32_t *history
        lrcd_guard guard
        uint32_t strength, calm
        uint16_t slots, filled
        uint8_t over, latched

    ctypedef struct lrcd_gauge_state:
        uint32_t recent[5]
        uint32_t age
        int16_t tally
        uint8_t alert, trial, latched, has_home

    ctypedef struct lrcd_gauge_cell:
        int32_t mean, rest, home, last

    ctypedef struct lrcd_tone_state:
        int16_t block[64]
        int16_t excess[17]
        uint8_t latched, primed

    ctypedef struct lrcd_course:
        lrcd_event pending
        uint32_t pending_strength, unsettled, unconfirmed
        uint16_t behind[8]
        uint16_t doubt, recovery, quiet
        uint8_t regime, origin, told, narrow, contested, tone_place, tones_latched, held

    ctypedef struct lrcd_layer:
        int32_t *readings
        lrcd_gauge_state *gauges
        lrcd_gauge_cell *cells
        lrcd_tone_state *tones
        lrcd_course course

    ctypedef struct lrcd_detector:
        uint64_t samples, invalid_samples
        lrcd_event event
        lrcd_state state
        lrcd_layer *layer

    int lrcd_profile_decode(lrcd_profile *profile, const void *image, size_t size)
    uint32_t lrcd_memory_bytes(const lrcd_profile *profile)
    int lrcd_init(lrcd_detector *detector, const lrcd_profile *profile, uint64_t *memory, size_t size)
    void lrcd_reset(lrcd_detector *detector)
    int lrcd_eigenvalue(lrcd_detector *detector, unsigned window, unsigned side, float *eigenvalue)
    void lrcd_gap(lrcd_detector *detector)
    float lrcd_score(lrcd_detector *detector)
    int lrcd_regime(const lrcd_detector *detector)
    int lrcd_set_regime(lrcd_detector *detector, int regime)


cdef extern from "lrcd_layer.h" nogil:
    uint32_t lrcd_gauge_median(const lrcd_gauge_state *state)
    unsigned lrcd_highest_band(const lrcd_tone_state *state)


cdef extern from "host.h" nogil:
    ctypedef struct host_leaper:
        pass

    ctypedef struct host_tracer:
        pass

    void host_counts(const lrcd_profile *profile, const double *sample, int32_t *counts)
    unsigned host_update(lrcd_detector *detector, const double *sample)
    bint host_condition(lrcd_detector *detector, const double *sample, int32_t *row)
    void host_read_row(const lrcd_detector *detector, unsigned age, int32_t *row)
    void host_restore_row(lrcd_detector *detector, const int32_t *row)
    host_leaper *host_leaper_new(const lrcd_profile *profile)
    void host_leaper_free(host_leaper *leaper)
    size_t host_run(lrcd_detector *detector, host_leaper *leaper, const double *samples, size_t count, uint8_t *flags)
    host_tracer *host_tracer_new(const lrcd_profile *profile)
    void host_tracer_free(host_tracer *tracer)
    size_t host_trace(
        lrcd_detector *detector,
        host_tracer *tracer,
        const double *samples,
        size_t count,
        uint8_t *flags,
        double *eigenvalues,
        double *scores,
    )


cdef extern from "lrcd_learn.h" nogil:
    enum:
        LRCD_LEARNING, LRCD_LEARNT

    ctypedef struct lrcd_learner:
        lrcd_detector *detector
        uint64_t *memory
        uint64_t *work
        uint64_t *image
        size_t image_bytes
        signed char status
        uint8_t channel
        uint32_t fewest, size
        lrcd_profile profile

    size_t LRCD_LEARN_WORK_BYTES(unsigned channels, unsigned order)
    int lrcd_learn(lrcd_learner *learner, uint32_t count, bint add)
    unsigned lrcd_learn_step(lrcd_learner *learner, unsigned flags)
    void lrcd_learn_resume(lrcd_learner *learner, const lrcd_profile *profile)
