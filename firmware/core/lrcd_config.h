/* Build options. None of them changes a result. An export fills this file in for its profile.
 *
 * LRCD_FIXED_CHANNELS  Serve only this many kept channels, with loops unrolled for it.
 * LRCD_FIXED_ORDER     The same for the order of the filter.
 * LRCD_WHITE_ONLY      1 leaves out conditioning and centring.
 * LRCD_FLOAT_SCREEN    1 proves silence in floats, 0 in integers. Default: 1 where there is an FPU.
 * LRCD_ASSERTS         1 checks the invariants with assert(). For tests.
 */
