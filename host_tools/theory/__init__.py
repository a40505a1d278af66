"""The formulas of Xie and Xie, "Sequential detection of low-rank changes using extreme eigenvalues".

They are here for study and comparison: `host_tools.threshold` is the one that delivers the asked ARL.
Outside its range a formula raises `edge_lrcd.InputError`. docs/method.md lists the corrections.
"""

from ._delay import delay_approximation, divergence_bound, shortest_window
from ._edges import centre_and_scale, marchenko_pastur_edges
from ._run_length import (
    correlated_threshold,
    correlation_slope,
    overshoot,
    product_moment_bound,
    tracy_widom_threshold,
)
from ._tracy_widom import tracy_widom_cdf, tracy_widom_quantile, tracy_widom_tail

__all__ = [
    "centre_and_scale",
    "correlated_threshold",
    "correlation_slope",
    "delay_approximation",
    "divergence_bound",
    "marchenko_pastur_edges",
    "overshoot",
    "product_moment_bound",
    "shortest_window",
    "tracy_widom_cdf",
    "tracy_widom_quantile",
    "tracy_widom_tail",
    "tracy_widom_threshold",
]
