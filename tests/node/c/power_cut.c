/* power_cut OLD NEW: cuts the power at each flash operation of a load, and prints which profile boots. */
#include "bench.h"

static bool runs(const buffer *image)
{
    return node->detector.profile && lrcd_image_crc(&node->profile) == lrcd_get(image->bytes + image->size - 4u, 4);
}

int main(int argc, char **argv)
{
    static buffer old, new;
    CHECK(argc == 3);
    read_file(argv[1], &old);
    read_file(argv[2], &new);
    for (long cut = 1;; cut++) {
        bool finished;
        new_board(true);
        boot(NULL);
        /* Earlier profiles lie in the other slots, and must not come back. */
        for (long k = cut % 4; k > 0; k--) CHECK(load(&new, true) == STATUS_OK);
        CHECK(load(&old, true) == STATUS_OK);
        if (cut % 3 == 0) CHECK(load(&new, false) == STATUS_OK);
        writes_left = cut;
        load(&new, true);
        finished = writes_left > 0;
        boot(NULL);
        puts(runs(&old) ? "old" : runs(&new) ? "new" : "neither");
        if (finished) return 0;
    }
}
