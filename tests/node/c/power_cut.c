/* power_cut STORAGE OLD NEW: cuts the power at each write of a load, and prints which profile boots. */
#include "bench.h"

static bool runs(const buffer *image)
{
    return node->detector.profile &&
           lrcd_profile_crc(&node->profile) == lrcd_get(image->bytes + image->size - 4u, 4);
}

int main(int argc, char **argv)
{
    static buffer old, new;
    CHECK(argc == 4);
    read_file(argv[2], &old);
    read_file(argv[3], &new);
    /* What is in storage changes with the cut, and with it the number of writes. Every case must finish. */
    for (long cut = 1, finished = 0; finished < 12; cut++) {
        new_board((enum storage)atoi(argv[1]));
        boot(NULL, NULL);
        /* Earlier profiles lie in the other slots, and must not come back. */
        for (long k = cut % 4; k > 0; k--) CHECK(load(&new, true) == STATUS_OK);
        CHECK(load(&old, true) == STATUS_OK);
        if (cut % 3 == 0) CHECK(load(&new, false) == STATUS_OK);
        writes_left = cut;
        load(&new, true);
        finished = writes_left > 0 ? finished + 1 : 0;
        boot(NULL, NULL);
        CHECK(runs(&new) || (runs(&old) && !finished));
        puts(runs(&old) ? "old" : "new");
    }
    return 0;
}
