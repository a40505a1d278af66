/* Reads the sample rate from a profile's label, which ends in a number: {...,"rate_hz":12.5} */
#include "lrcd_node_internal.h"

/* Digits past these change nothing that matters here, and keep the arithmetic in 32 bits. */
#define ENOUGH_DIGITS UINT32_C(1000)
#define LARGEST_EXPONENT 400

typedef struct {
    uint32_t digits;
    int exponent;
} decimal;

static bool is_digit(uint8_t letter) { return letter >= '0' && letter <= '9'; }

static int parse_exponent(const uint8_t *text, const uint8_t *end)
{
    int size = 0, sign = 1;
    for (; text < end && size < LARGEST_EXPONENT; text++) {
        if (*text == '-') sign = -1;
        if (is_digit(*text)) size = 10 * size + *text - '0';
    }
    return sign * size;
}

/* Anything but a number gives no digits. */
static decimal parse(const uint8_t *text, const uint8_t *end)
{
    decimal number = {0, 0};
    bool fraction = false;
    for (; text < end && (is_digit(*text) || *text == '.' || *text == ' '); text++) {
        fraction |= *text == '.';
        if (!is_digit(*text)) continue;
        if (number.digits < ENOUGH_DIGITS) number.digits = 10u * number.digits + (uint32_t)(*text - '0');
        else number.exponent++;
        number.exponent -= fraction;
    }
    number.exponent += parse_exponent(text, end);
    return number;
}

/* Without a rate, one sample a second is assumed. */
uint32_t lrcd_label_seconds(const uint8_t *label, uint32_t size, uint16_t samples)
{
    uint32_t start = size, seconds, rest;
    decimal rate;

    while (start && label[start - 1u] != ':') start--;
    if (!start) return samples;
    rate = parse(label + start, label + size);
    if (!rate.digits) return samples;
    for (; rate.exponent > 0 && rate.digits <= samples; rate.exponent--) rate.digits *= 10u;
    seconds = samples / rate.digits;
    rest = samples % rate.digits;
    for (; rate.exponent < 0; rate.exponent++) {
        if (seconds >= UINT32_MAX / 10u) return UINT32_MAX;
        seconds = 10u * seconds + 10u * rest / rate.digits;
        rest = 10u * rest % rate.digits;
    }
    return seconds + (rest != 0);
}
