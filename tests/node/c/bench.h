/* A node on the host, with storage that can lose power. Every buffer is allocated to its exact size,
 * so that the sanitizers see any overrun. */
#ifndef BENCH_H
#define BENCH_H

#include <stdio.h>
#include <stdlib.h>

#include "lrcd_node_internal.h"

#define CHECK(condition)                                                                                     \
    ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), abort()))

#define BENCH_SLOT_BYTES 2048u

enum storage { RAM_SLOTS, FLASH_SLOTS, EEPROM_AND_RAM_SLOTS, EEPROM_AND_SHARED_MEMORY, STORAGE_KINDS };

typedef struct {
    uint8_t bytes[1 << 14] __attribute__((aligned(8)));
    unsigned size;
} buffer;

extern lrcd_node *node;
extern buffer inbox;     /* what the node will read */
extern long writes_left; /* operations on storage until the power fails; negative: it does not */
extern unsigned long alarms;
extern bool sensor_is_dead;
extern uint32_t now; /* microseconds */

uint32_t below(uint32_t limit);
void seed(uint64_t value);
void read_file(const char *path, buffer *content);

void new_board(enum storage storage);
void boot(const lrcd_profile *built_in, const char *label);
void post(uint8_t kind, const void *payload, unsigned size);

/* Let the node read its inbox. Returns the status of its last reply, or -1 if there was none. */
int serve(void);
int load(const buffer *image, bool store);

#endif
