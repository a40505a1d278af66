/* The running profile is an image in RAM, which learning rewrites. A result goes into the older of two stored
 * copies, under a seal that covers all of it, so losing power leaves the old profile or the new. */
#include <string.h>

#include "edge_lrcd.h"
#include "lrcd_layer.h"

#define BUILT_IN_BYTES @IMAGE_BYTES@u
#define CHECKSUM_BYTES 4u
#define KEY UINT32_C(@KEY@) /* of this export: what was learnt under another gives way to its profile */

static const uint64_t built_in[] = {
@IMAGE_WORDS@
};

static struct {
    uint32_t generation; /* 0 for the built-in profile. Its lowest bit is the number of its copy */
    uint32_t size;
    uint32_t seal;
    uint32_t reserved;
    uint64_t image[(EDGE_LRCD_COPY_BYTES - 16u) / sizeof(uint64_t)];
} running;

static uint64_t work[LRCD_LEARN_WORK_BYTES(LRCD_FIXED_CHANNELS, LRCD_FIXED_ORDER) / sizeof(uint64_t)];

const edge_lrcd_copies *edge_lrcd_storage;
lrcd_learner edge_lrcd_learner;

COLD static uint32_t seal_of(uint32_t checksum) { return lrcd_crc32(checksum ^ KEY, &running, 8u); }

COLD OUTLINE uint32_t read_generation(unsigned copy)
{
    const bool is_sound = edge_lrcd_storage && edge_lrcd_storage->read(copy, &running, sizeof running) &&
                          running.size - CHECKSUM_BYTES <= sizeof running.image - CHECKSUM_BYTES &&
                          running.seal == seal_of(lrcd_crc32(0, running.image, (size_t)running.size - CHECKSUM_BYTES));
    return is_sound ? running.generation : 0u;
}

/* Watches with the newest sound copy, or else with the built-in profile. */
COLD OUTLINE void run_stored(void)
{
    lrcd_learner *learner = &edge_lrcd_learner;
    const uint32_t first = read_generation(0), second = read_generation(1);
    if (!(first > second ? read_generation(0) : second)) {
        running.generation = 0;
        running.size = BUILT_IN_BYTES;
        const volatile uint64_t *words = built_in; /* or this loop would link a memcpy of 300 bytes */
        for (unsigned k = 0; k < sizeof built_in / sizeof *built_in; k++) running.image[k] = words[k];
    }
    learner->size = running.size;
    const uint32_t views_at = (lrcd_profile_point(&learner->profile, (const uint8_t *)running.image) + 7u) / 8u;
    if (LRCD_WITH_VIEWS) learner->profile.views = (const lrcd_views *)(running.image + views_at);
    lrcd_learn_resume(learner, &learner->profile);
}

COLD void edge_lrcd_begin_learnt(uint64_t *memory)
{
    lrcd_learner *learner = &edge_lrcd_learner;
    memset(learner, 0, sizeof *learner);
    learner->detector = &edge_lrcd_detector;
    learner->work = work;
    learner->image = running.image;
    learner->image_bytes = sizeof running.image;
    learner->memory = memory;
    edge_lrcd_detector.samples = edge_lrcd_detector.invalid_samples = 0;
    run_stored();
}

COLD int edge_lrcd_learn(uint32_t count, bool add)
{
    if (edge_lrcd_learner.status == LRCD_LEARNING) return LRCD_LEARNING;
    if (!edge_lrcd_detector.profile || (running.generation && !edge_lrcd_storage))
        return edge_lrcd_learner.status = LRCD_LEARN_UNSTORED;
    return lrcd_learn(&edge_lrcd_learner, count, add);
}

COLD void edge_lrcd_stop_learning(void)
{
    if (edge_lrcd_learner.status != LRCD_LEARNING) return;
    edge_lrcd_learner.status = LRCD_LEARN_STOPPED;
    run_stored();
}

COLD OUTLINE unsigned take_step(unsigned flags)
{
    lrcd_learner *learner = &edge_lrcd_learner;
    flags = lrcd_learn_step(learner, flags);
    if (learner->status == LRCD_LEARNT) {
        running.generation++;
        running.size = learner->size;
        running.seal = seal_of(learner->crc);
        if (!edge_lrcd_storage || edge_lrcd_storage->write(running.generation % 2u, &running, sizeof running))
            lrcd_learn_resume(learner, &learner->profile);
        else learner->status = LRCD_LEARN_UNSTORED;
    }
    if (learner->status < 0) run_stored();
    return flags;
}

unsigned edge_lrcd_after_update(unsigned flags) { return EDGE_LRCD_IS_LEARNING ? take_step(flags) : flags; }

const char *edge_lrcd_status_text(int status)
{
    static const char *const texts[] = {"it could not be stored", "it was stopped", "the machine changed",
                                        "too many readings failed", "a channel is saturated",
                                        "a channel is dead", "this profile cannot learn", "there is no room",
                                        "too few samples", "nothing learnt yet", "learning", "learnt"};
    return status < LRCD_LEARN_UNSTORED || status > LRCD_LEARNT ? "unknown" : texts[status - LRCD_LEARN_UNSTORED];
}
