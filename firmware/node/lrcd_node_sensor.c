/* From the sensor to the detector, and from its events to the alarm handler and the host. */
#include "lrcd_node_internal.h"

#define CLOCK_MASK UINT32_C(0x3fffffff)
#define SECOND_US UINT32_C(1000000)
/* A fast sensor may still take a moment to start, or deliver in blocks. */
#define LEAST_PATIENCE_SECONDS 2u

static void end_silence(lrcd_node *node)
{
    node->silence.counted_at = node->board->microseconds();
    node->silence.seconds = node->silence.missed = 0;
}

static void report(const lrcd_node *node, const lrcd_event *event)
{
    if (node->sensor->on_alarm) node->sensor->on_alarm(event);
    lrcd_node_send(node, KIND_EVENT, 0, event, EVENT_BYTES(1u));
    lrcd_node_send(node, KIND_EVENT_2, 0, event, EVENT_BYTES(2u));
}

/* The detector is about to start afresh. An alarm output must not stay on for an event that it forgets. */
void lrcd_node_interrupt(lrcd_node *node)
{
    if (node->learning) node->learning->stop(node);
    if (node->alarm && node->mode != MODE_REPLAY) {
        lrcd_event event = node->detector.event;
        event.end = node->detector.samples;
        report(node, &event);
    }
    node->alarm = false;
    end_silence(node);
    if (node->detector.profile) lrcd_reset(&node->detector);
}

static void stream(lrcd_node *node, const float *sample)
{
    uint8_t head[9];
    lrcd_frame_writer writer;
    lrcd_put(head, node->streamed++, 4);
    lrcd_put(head + 4, node->board->microseconds() & CLOCK_MASK, 4);
    head[8] = FORMAT_FLOAT32;
    writer = lrcd_frame_begin(node->board->write_byte, KIND_SAMPLE, 0);
    lrcd_frame_write(&writer, head, sizeof head);
    lrcd_frame_write(&writer, sample, node->sensor->count * (unsigned)sizeof *sample);
    lrcd_frame_end(&writer);
}

static void act_on(lrcd_node *node, unsigned flags)
{
    const bool learns = lrcd_node_is_learning(node);
    if (learns) flags = node->learning->step(node, flags);
    node->alarm = (flags & LRCD_ALARM) != 0;
    if (flags & (LRCD_STARTED | LRCD_ENDED)) report(node, &node->detector.event);
    if (learns) node->learning->finish(node);
}

/* Only time in which the sensor was asked counts: a long pause between two polls is one second. */
static bool is_overdue(lrcd_node *node)
{
    lrcd_silence *silence = &node->silence;
    const uint32_t now = node->board->microseconds();
    if (now - silence->counted_at >= SECOND_US) {
        silence->counted_at = now;
        silence->seconds++;
    }
    if (silence->allowed) return silence->seconds > silence->allowed;
    return silence->seconds >= silence->patience && silence->seconds >= LEAST_PATIENCE_SECONDS;
}

/* In the detector's own scratch, since an AVR's stack has no room for a second sample. */
static void fail_reading(lrcd_node *node)
{
    int32_t *counts = node->detector.state.vector;
    for (unsigned i = 0; i < node->profile.channel_count; i++) counts[i] = LRCD_MISSING;
    act_on(node, lrcd_update_counts(&node->detector, counts));
}

/* The readings that never came are failed ones. Enough of them start an event, which lasts until the sensor
 * is back. */
static bool miss(lrcd_node *node)
{
    if (!is_overdue(node) || node->silence.missed >= node->profile.invalid_after) return false;
    node->silence.missed++;
    fail_reading(node);
    return true;
}

bool lrcd_node_watch(lrcd_node *node)
{
    any_sample sample;
    bool was_read;

    if (!node->sensor->count) return false;
    was_read = node->sensor->read(sample.real);
    if (was_read && node->mode == MODE_STREAM) stream(node, sample.real);
    if (!node->detector.profile) return was_read;
    if (!was_read || node->sensor->count != node->profile.input_count) return miss(node) || was_read;
    end_silence(node);
    node->silence.wasted = node->detector.state.guard.settling != 0;
    act_on(node, lrcd_update(&node->detector, sample.real));
    return true;
}

void lrcd_node_allow_silence(lrcd_node *node, uint32_t seconds) { node->silence.allowed = seconds; }

void lrcd_node_gap(lrcd_node *node)
{
    if (node->mode == MODE_STREAM) lrcd_node_send(node, KIND_GAP, 0, NULL, 0);
    if (node->mode == MODE_REPLAY || !node->detector.profile) return;
    if (node->silence.wasted) fail_reading(node);
    node->silence.wasted = false;
    lrcd_gap(&node->detector);
}
