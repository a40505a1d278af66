/* A detector as bytes: a header, its fields, the rows of its longest window, and a checksum. The sums are
 * rebuilt from the rows, and the proofs of silence are found again. */
#include "lrcd_sleep.h"

#include <string.h>

#include "lrcd_layer.h"

#define MAGIC UINT32_C(0x5343524c) /* "LRCS" */
#define VERSION 1u

typedef struct {
    uint32_t magic;
    uint32_t size; /* without the checksum. Later versions keep this, the magic and the version in place */
    uint8_t version;
    uint8_t regime;
    uint16_t rows;
    uint32_t profile_crc;
} saved_header;

/* One list of fields serves to measure, to save and to restore: at most one of the pointers is set. */
typedef struct {
    uint8_t *out;
    const uint8_t *in;
    uint32_t at;
} passage;

COLD static void pass(passage *way, const void *field, size_t size)
{
    if (way->out) memcpy(way->out + way->at, field, size);
    if (way->in) memcpy((void *)(uintptr_t)field, way->in + way->at, size);
    way->at += (uint32_t)size;
}

#define PASS(way, field) pass(way, &(field), sizeof(field))

COLD static void pass_views(passage *way, const lrcd_layer *layer, size_t p)
{
    const size_t gauges = layer->root->views->gauge_count;
    PASS(way, layer->course);
    pass(way, layer->readings, p * sizeof *layer->readings);
    pass(way, layer->gauges, gauges * sizeof *layer->gauges);
    pass(way, layer->cells, gauges * p * sizeof *layer->cells);
    if (layer->tones) pass(way, layer->tones, p * sizeof *layer->tones);
}

COLD static void pass_fields(passage *way, const lrcd_detector *detector)
{
    const lrcd_state *state = &detector->state;
    const size_t p = CHANNELS(detector);

    PASS(way, detector->samples);
    PASS(way, detector->invalid_samples);
    PASS(way, detector->event);
    PASS(way, state->guard);
    PASS(way, state->strength);
    PASS(way, state->calm);
    PASS(way, state->over);
    PASS(way, state->latched);
    for (unsigned k = 0; k < 2u * detector->profile->window_count; k++) {
        const lrcd_watch *watch = &state->tracks[k / 2u].watches[k % 2u];
        if (!watch->matrix) continue;
        PASS(way, watch->threshold);
        PASS(way, watch->lead);
        PASS(way, watch->latched);
        pass(way, watch->direction, p * sizeof *watch->direction);
    }
    if (CONDITIONED(detector->profile)) {
        pass(way, state->followers, p * sizeof *state->followers);
        pass(way, state->history, p * detector->profile->order * sizeof *state->history);
    }
    if (LAYERED(detector)) pass_views(way, detector->layer, p);
}

COLD static uint32_t size_with(const lrcd_detector *detector, unsigned rows)
{
    passage way = {NULL, NULL, sizeof(saved_header)};
    pass_fields(&way, detector);
    return way.at + rows * (uint32_t)(CHANNELS(detector) * sizeof(int16_t) + 1u);
}

COLD int32_t lrcd_save(const lrcd_detector *detector, void *bytes, size_t size)
{
    const lrcd_state *state = &detector->state;
    passage way = {bytes, NULL, 0};
    saved_header header = {MAGIC, 0, VERSION, 0, 0, 0};
    uint32_t crc;

    header.rows = state->filled < state->slots ? state->filled : (uint16_t)(state->slots - 1u);
    header.size = size_with(detector, header.rows);
    if (size < header.size + sizeof crc) return LRCD_ERROR_MEMORY;
    if (LAYERED(detector)) header.regime = detector->layer->course.regime;
    header.profile_crc = lrcd_profile_crc(root_of(detector));
    PASS(&way, header);
    pass_fields(&way, detector);
    for (unsigned age = header.rows; age; age--) {
        const lrcd_row row = ring_row(detector, age);
        const uint8_t exponent = (uint8_t)row.exponent;
        PASS(&way, exponent);
        pass(&way, row.values, CHANNELS(detector) * sizeof *row.values);
    }
    crc = lrcd_crc32(0, bytes, (size_t)header.size);
    PASS(&way, crc);
    return (int32_t)way.at;
}

/* Each window takes only the rows that it will hold at the end. */
COLD static void restore_rows(passage *way, lrcd_detector *detector, unsigned rows)
{
    lrcd_state *state = &detector->state;
    for (; rows; rows--) {
        uint8_t exponent = 0;
        PASS(way, exponent);
        pass(way, ring_slot(detector, state->head), CHANNELS(detector) * sizeof(int16_t));
        set_head_exponent(state, exponent & MAX_EXPONENT);
        for (unsigned k = 0; k < detector->profile->window_count; k++) {
            if (rows <= state->tracks[k].window->length) lrcd_add_row(detector, &state->tracks[k], 0, 1);
        }
        advance_head(state);
    }
}

COLD static int check(const lrcd_detector *detector, const uint8_t *bytes, size_t size, saved_header *header)
{
    uint32_t crc;
    if (size < sizeof *header + sizeof crc) return LRCD_ERROR_CORRUPT;
    memcpy(header, bytes, sizeof *header);
    if (header->magic != MAGIC || header->size > size - sizeof crc) return LRCD_ERROR_CORRUPT;
    memcpy(&crc, bytes + header->size, sizeof crc);
    if (crc != lrcd_crc32(0, bytes, (size_t)header->size)) return LRCD_ERROR_CORRUPT;
    if (header->version != VERSION) return LRCD_ERROR_VERSION;
    return header->profile_crc == lrcd_profile_crc(root_of(detector)) ? LRCD_OK : LRCD_ERROR_PROFILE;
}

COLD int lrcd_restore(lrcd_detector *detector, const void *bytes, size_t size)
{
    passage way = {NULL, bytes, sizeof(saved_header)};
    saved_header header;
    const int status = check(detector, bytes, size, &header);

    lrcd_reset(detector);
    if (status != LRCD_OK) return status;
    if (USES(detector, USES_REGIMES) && header.regime < root_of(detector)->views->regime_count)
        lrcd_enter_regime(detector, header.regime);
    if (header.rows >= detector->state.slots || header.size != size_with(detector, header.rows)) {
        lrcd_reset(detector);
        return LRCD_ERROR_VERSION;
    }
    pass_fields(&way, detector);
    restore_rows(&way, detector, header.rows);
    return LRCD_OK;
}
