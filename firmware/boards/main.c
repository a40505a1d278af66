#include "board.h"

#ifdef LRCD_NO_BUILT_IN
#define BUILT_IN NULL, NULL
#else
#include "edge_lrcd.h"
#define BUILT_IN &edge_lrcd_profile, edge_lrcd_label
#endif

lrcd_node node;
static lrcd_learner learner;

int main(void)
{
    board_start();
    /* If the profile does not fit, the node still answers, and a host can send one that does. */
    lrcd_node_start(&node, &board, &sensor, BUILT_IN);
    lrcd_node_allow_learning(&node, &learner); /* without this line, none of the learner is linked */
    for (;;) {
        if (!lrcd_node_poll(&node)) board_idle();
    }
}
