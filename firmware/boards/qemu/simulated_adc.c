/* QEMU models no ADC. This one reads noise around 2048. Once the node has a profile, the pins share a rattle
 * in the last 200 of every 1000 samples, except while it learns. */
#include "board.h"

#define CYCLE 1000u
#define RATTLE_FROM 800u

/* Uniform in -32 to 31, from a xorshift generator. */
static int32_t noise(void)
{
    static uint32_t state = 1;
    state ^= state << 13;
    state ^= state >> 17;
    state ^= state << 5;
    return (int32_t)(state >> 26) - 32;
}

uint16_t board_read_adc(unsigned pin)
{
    static uint32_t samples;
    static int32_t rattle;
    const bool watches = node.detector.profile && !(node.learner && node.learner->status == LRCD_LEARNING);
    if (pin == 0) rattle = samples++ % CYCLE >= RATTLE_FROM && watches ? 6 * noise() : 0;
    return (uint16_t)(2048 + noise() + noise() + noise() + rattle);
}
