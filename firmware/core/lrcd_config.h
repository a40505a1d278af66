/* Build options. None of them changes a result. An export fills this file in for its profile.
 *
 * LRCD_FIXED_CHANNELS  Serve only this many kept channels, with loops unrolled for it.
 * LRCD_FIXED_ORDER     The same for the order of the filter.
 * LRCD_WHITE_ONLY      1 leaves out conditioning and centring.
 * LRCD_WITH_VIEWS      0 leaves out all that a version 2 profile adds. Or leave out a part of it:
 * LRCD_WITH_ROLES      0: codes for a failed reading, angles, counters and a regime column.
 * LRCD_WITH_STEPS      0: step and difference gauges.
 * LRCD_WITH_CYCLES     0: work cycles.
 * LRCD_WITH_TONES      0: the tone view.
 * LRCD_WITH_REGIMES    0: more regimes than one.
 * LRCD_WITH_IGNORING   0: channels whose level is ignored.
 * LRCD_WITH_LEARNING   0 leaves out learning on the node. Or leave out one way of it:
 * LRCD_ADAPTS          0: adapting a calibrated profile.
 * LRCD_LEARNS_FILTERS  0: learning from nothing, and adding a regime.
 * LRCD_FLOAT_SCREEN    1 proves silence in floats, 0 in integers. Default: 1 where there is an FPU.
 * LRCD_SMALL           1 gives up speed for less code. Default: 1 on an AVR with at most 64 kB of flash.
 * LRCD_ASSERTS         1 checks the invariants with assert(). For tests.
 */
