"""What method="auto" chooses. docs/intervals.md gives the evidence."""

import numpy as np

from .evidence import Component
from .studentized import t_values

# The scheme decides first.
_BY_SCHEME = {
    "replicates": "percentile",
    "smoothed": "percentile",
    "subsample": "basic",
    "model": "bc",  # studentized where the standard error is known
}

# Where rows, clusters or blocks are resampled, the statistic decides: (on a small sample, on a large one).
_BY_FAMILY = {
    "proportion": ("dirichlet", "dirichlet"),
    "curve": ("dirichlet", "dirichlet"),
    "ranking": ("dirichlet", "expanded_bca"),
    "mean": ("studentized", "expanded_bca"),
    "total": ("studentized", "expanded_bca"),
    "smooth": ("studentized", "expanded_bca"),
    "quantile": ("order_statistic", "order_statistic"),
    "rank_correlation": ("percentile", "percentile"),
    "censored_quantile": ("percentile", "percentile"),
    "binned_quantile": ("percentile", "percentile"),
    "quantile_difference": ("percentile", "percentile"),
}
_OTHERWISE = ("expanded_bca", "expanded_bca")

# A stream that keeps weighted sums has no rows left to studentize or to order.
_ON_A_STREAM = {"proportion": "dirichlet", "ranking": "dirichlet", "binned_quantile": "percentile"}


def choose(component: Component) -> str:
    probe = component.probe
    if probe.scheme == "rows":
        small, large = _BY_FAMILY.get(component.traits.family, _OTHERWISE)
        method, fallback = large if small != large and _is_large(component) else small, "expanded_bca"
        if method == "percentile" and probe.clustered:  # few clusters need the expansion
            method = fallback
    elif probe.scheme == "stream":
        method = fallback = _ON_A_STREAM.get(component.traits.family, "expanded_bca")
    else:
        fallback = _BY_SCHEME[probe.scheme]
        method = "studentized" if probe.scheme == "model" and probe.knows_error else fallback
    return fallback if method == "studentized" and not _can_studentize(component) else method


def _is_large(component: Component) -> bool:
    """Whether there are 1,000 units, with the variance spread over at least about 100 of them."""
    influence = component.influence if component.probe.n_units >= 1000 else None
    return influence is not None and influence.concentration < 0.01


def _can_studentize(component: Component) -> bool:
    """Resamples without spread give infinite t, and if they are common, infinite ends."""
    if not (component.probe.knows_error and component.has_spread):
        return False
    t, error = t_values(component)
    return bool(0 < error < np.inf and np.mean(~np.isfinite(t)) < 0.02)
