"""Hanley and MacGibbon's hazard change point: a weighted custom statistic under three bootstraps.

The data is simulated, with a hazard that falls eightfold at day 70.
"""

import numpy as np

from skboot import EfronBootstrap, PoissonBootstrap, Resampler, make_statistic


def fit_hazards(time, event, sample_weight=None):
    """Two constant hazards by maximum likelihood. A death at the change counts as early."""
    time, event = np.asarray(time), np.asarray(event, dtype=bool)
    weight = np.ones(len(time)) if sample_weight is None else sample_weight
    changes = np.unique(time[event & (weight > 0) & (time >= 10) & (time <= 1000)])
    deaths = (time <= changes[:, None]) @ (weight * event)
    exposure = np.minimum(time, changes[:, None]) @ weight
    deaths, exposure = (
        np.array([deaths, weight @ event - deaths]),
        np.array([exposure, weight @ time - exposure]),
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        hazards = deaths / exposure
        best = np.nanargmax((deaths * np.log(hazards)).sum(axis=0))
    return changes[best], *hazards[:, best]


def change_point(time, event, sample_weight=None):
    change, early, late = fit_hazards(time, event, sample_weight)
    return {"change": change, "ratio": early / late}


def simulate(change, early, late, size, rng):
    hazard = rng.exponential(size=size)
    life = np.minimum(hazard / early, change) + np.maximum(hazard - early * change, 0) / late
    follow_up = rng.uniform(0, 3500, size)
    return np.minimum(life, follow_up), life <= follow_up


class TwoHazards(Resampler):
    """A parametric bootstrap: lifetimes from the fitted hazards, and follow-up as in the study's design."""

    def draw(self, X, y, size, rng):
        return simulate(*fit_hazards(X, y), size, rng)


CHANGE_POINT = make_statistic(change_point, weighted=True)

if __name__ == "__main__":
    data = simulate(70, 0.0048, 0.0006, 184, np.random.default_rng(0))
    for kind in (EfronBootstrap, PoissonBootstrap, TwoHazards):
        print(kind.__name__, kind(random_state=0).fit(*data).distribution(CHANGE_POINT), sep="\n", end="\n\n")
