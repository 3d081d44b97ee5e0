"""Time a leaderboard of 50 models beside the 50 means with their intervals, each by itself.

Times are CPU seconds on one core, the least of five runs.
"""

import argparse
from functools import partial

import numpy as np
from report import timed
from threadpoolctl import threadpool_limits

from skboot import EfronBootstrap, compare_scores


def separately(scores, groups):
    return [
        EfronBootstrap(random_state=0).fit(own, groups=groups).confidence_interval()
        for own in scores.values()
    ]


def intervals(scores, groups):
    return compare_scores(scores, groups=groups, random_state=0).scores.confidence_interval()


def printed(scores, groups):
    """With the ranks, the best set, and the leader's differences."""
    return repr(compare_scores(scores, groups=groups, random_state=0))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few models and items, to see that it runs")
    n_models, n, repeats = (8, 500, 1) if parser.parse_args().quick else (50, 10_000, 5)
    rng = np.random.default_rng(0)
    marks = np.linspace(0, 1, n_models)[:, None] + rng.normal(size=n) + rng.normal(size=(n_models, n))
    topics = rng.choice(50, n, p=rng.dirichlet(np.full(50, 3)))
    print(
        "| scores | separate means, s | intervals / those | printed with ranks / those |\n|---|--:|--:|--:|"
    )
    for where, groups in (("", None), (", 50 topics", topics)):
        for kind, scores in (("right or wrong", marks > 0), ("marks", marks)):
            apart, *together = (
                timed(partial(work, dict(enumerate(scores)), groups), repeats)[0]
                for work in (separately, intervals, printed)
            )
            print(f"| {kind}{where} | {apart:.2f} | {together[0] / apart:.1f} | {together[1] / apart:.1f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
