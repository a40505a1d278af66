/* Learning on the node. Written by edge-lrcd export --learn: do not edit. edge_lrcd.h includes it.
 *
 *     edge_lrcd_storage = &my_storage;
 *     edge_lrcd_begin();
 *     if (button_pressed()) edge_lrcd_learn(12000, false);
 *     edge_lrcd_update(sample);
 *     if (edge_lrcd_learner.status < 0) show_refusal();
 */
#ifndef EDGE_LRCD_LEARN_H
#define EDGE_LRCD_LEARN_H

#include "lrcd_learn.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Storage keeps two copies of this size, 0 and 1. Writing one must never disturb the other, so in flash
 * they need pages of their own. */
#define EDGE_LRCD_COPY_BYTES (16u + @IMAGE_ROOM@u)

/* Each function moves one whole copy, and returns false if it could not. */
typedef struct {
    bool (*read)(unsigned copy, void *bytes, size_t size);
    bool (*write)(unsigned copy, const void *bytes, size_t size);
} edge_lrcd_copies;

/* Set it before edge_lrcd_begin, which then starts with what was last learnt. Without storage a node can learn
 * once after each start, since a refusal would have no profile to go back to. */
extern const edge_lrcd_copies *edge_lrcd_storage;

/* For its status, channel, count, taken and fewest: see lrcd_learn.h. */
extern lrcd_learner edge_lrcd_learner;

/* Learn from the next `count` samples, during which there is no event. With `add` they become a further regime.
 * Returns LRCD_LEARNING, or the reason for refusing. The update that takes the last sample writes to storage. */
int edge_lrcd_learn(uint32_t count, bool add);

/* Call a learning off, and watch with the old profile. */
void edge_lrcd_stop_learning(void);

/* "learning", "learnt", "a channel is dead" and so on, for a status. */
const char *edge_lrcd_status_text(int status);

/* Private: what the other files of the export call. */
void edge_lrcd_begin_learnt(uint64_t *memory);
unsigned edge_lrcd_after_update(unsigned flags);

#ifdef __cplusplus
}
#endif
#endif
