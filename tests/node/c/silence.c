/* silence IMAGE LABEL ALLOWED: the sensor dies and comes back. Prints the seconds until the event, and its
 * side. */
#include "bench.h"

int main(int argc, char **argv)
{
    static buffer image;
    lrcd_profile profile;
    uint64_t waited = 0;

    CHECK(argc == 4);
    read_file(argv[1], &image);
    CHECK(lrcd_profile_decode(&profile, image.bytes, image.size) == LRCD_OK);
    new_board(RAM_SLOTS);
    boot(&profile, argv[2]);
    lrcd_node_allow_silence(node, (uint32_t)atol(argv[3]));
    while (node->detector.samples < 20) lrcd_node_poll(node);
    for (sensor_is_dead = true; !node->alarm && waited < UINT64_C(1) << 36;) {
        const uint32_t before = now;
        now += 49000u;
        lrcd_node_poll(node);
        waited += now - before;
    }
    printf("%.1f %u\n", (double)waited / 1e6, node->detector.event.side);
    for (unsigned k = 0; k < 10000; k++) lrcd_node_poll(node);
    CHECK(node->alarm && alarms == 1);
    sensor_is_dead = false;
    for (unsigned k = 0; k < 1000; k++) lrcd_node_poll(node);
    CHECK(!node->alarm && alarms == 2);
    /* So many gaps that a filter never refills. */
    for (unsigned k = 0; k < 1000; k++) {
        lrcd_node_poll(node);
        lrcd_node_gap(node);
    }
    CHECK(node->alarm == (profile.order > 0));
    return 0;
}
