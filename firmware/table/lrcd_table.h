/* Looks up a white-noise threshold in a table written by `edge-lrcd table`. C99; needs no library. */
#ifndef LRCD_TABLE_H
#define LRCD_TABLE_H

#include <stddef.h>
#include <stdint.h>

#define LRCD_TABLE_VERSION 1

enum { LRCD_TABLE_MAX = 0, LRCD_TABLE_MIN = 1 };

enum {
    LRCD_TABLE_OK = 0,
    LRCD_TABLE_NO_ROW = -1,     /* these channels, this window and this side are not in the table */
    LRCD_TABLE_ARL_OUTSIDE = -2 /* the ARL is below the first, above the last, or not a number */
};

typedef struct {
    uint16_t channels;
    uint16_t window;
    uint8_t side;
} lrcd_table_row;

typedef struct {
    size_t row_count;
    size_t arl_count; /* at least 1 */
    const lrcd_table_row *rows;
    const float *arls;       /* rising */
    const float *thresholds; /* arl_count for each row, all above 0 */
} lrcd_table;

/* log x for x >= 1, and exp x for x >= 0: enough here, and it spares the node libm. */
static inline float lrcd_table_log(float x)
{
    float halvings = 0.0f;
    for (; x > 1.4142136f; x *= 0.5f) {
        halvings += 1.0f;
    }
    const float z = (x - 1.0f) / (x + 1.0f);
    const float zz = z * z;
    return halvings * 0.69314718f + 2.0f * z * (1.0f + zz * (1.0f / 3.0f + zz * (0.2f + zz / 7.0f)));
}

static inline float lrcd_table_exp(float x)
{
    float power = 1.0f;
    for (; x > 0.34657359f; x -= 0.69314718f) {
        power *= 2.0f;
    }
    float series = 1.0f;
    for (int term = 7; term > 0; term--) {
        series = 1.0f + series * x / (float)term;
    }
    return power * series;
}

/* Sets *threshold and returns LRCD_TABLE_OK, or returns a negative code and leaves *threshold alone. */
static inline int lrcd_table_lookup(const lrcd_table *table, long channels, long window, int side, float arl,
                                    float *threshold)
{
    size_t row = 0;
    while (row < table->row_count && !(table->rows[row].channels == channels &&
                                       table->rows[row].window == window && table->rows[row].side == side)) {
        row++;
    }
    if (row == table->row_count) {
        return LRCD_TABLE_NO_ROW;
    }

    /* The slack lets in an end of the table that was rounded another way. */
    const float *arls = table->arls;
    const size_t last = table->arl_count - 1;
    if (!(arl >= arls[0] * 0.999999f && arl <= arls[last] * 1.000001f)) {
        return LRCD_TABLE_ARL_OUTSIDE;
    }
    size_t at = 0;
    while (at < last && arl >= arls[at + 1]) {
        at++;
    }
    const float *values = &table->thresholds[row * table->arl_count + at];
    if (at == last || arl <= arls[at]) {
        *threshold = values[0];
        return LRCD_TABLE_OK;
    }

    /* A max threshold grows like log ARL, a min threshold like a power of the ARL. */
    const float share = lrcd_table_log(arl / arls[at]) / lrcd_table_log(arls[at + 1] / arls[at]);
    *threshold = side == LRCD_TABLE_MAX
                     ? values[0] + share * (values[1] - values[0])
                     : values[0] * lrcd_table_exp(share * lrcd_table_log(values[1] / values[0]));
    return LRCD_TABLE_OK;
}

#endif
