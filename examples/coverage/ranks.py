"""How often do the rank intervals of 20 models hold all their true ranks, and the best set the best model?

Models that tie must hold every rank of their tie, so any claim that one of them beats another is a miss.
"""

import argparse
import warnings
import zlib
from functools import partial

import numpy as np

from skboot import BootstrapWarning, compare_predictions, compare_scores

TIED = np.zeros(20)
TIERS = np.repeat([0.6, 0.4, 0.2, 0], 5)
SPREAD = np.linspace(1, 0, 20)
CLOSE = np.linspace(0.05, 0, 20)


def marks(skills, n, rng, topics=None):
    """Items differ in difficulty, and each model has its good and its bad topics."""
    noise = rng.normal(size=(len(skills), n))
    if topics is not None:
        noise += 0.4 * rng.normal(size=(len(skills), topics.max() + 1))[:, topics]
    return skills[:, None] + rng.normal(size=n) + noise


def right_or_wrong(n, pass_mark, skills, rng, options):
    return compare_scores(dict(enumerate(marks(skills, n, rng) > pass_mark)), **options)


def by_topic(n_topics, skills, rng, options):
    topics = np.repeat(np.arange(n_topics), rng.integers(2, 41, n_topics))
    return compare_scores(
        dict(enumerate(marks(skills, len(topics), rng, topics) > 0)), groups=topics, **options
    )


def skewed(n, skills, rng, options):
    return compare_scores(dict(enumerate(np.exp(marks(skills, n, rng) / 2))), **options)


def by_auc(skills, rng, options):
    y = np.repeat([1, 0], [30, 90])
    scores = marks(np.zeros(len(skills)), len(y), rng) + np.outer(1.5 + skills, y)
    return compare_predictions("roc_auc", y, dict(enumerate(scores)), **options)


CASES = {
    "right or wrong, 500 items, all tied": (TIED, partial(right_or_wrong, 500, -0.5)),
    "the same, four tiers of five": (TIERS, partial(right_or_wrong, 500, -0.5)),
    "the same, no ties, close": (CLOSE, partial(right_or_wrong, 500, -0.5)),
    "the same, no ties, spread": (SPREAD, partial(right_or_wrong, 500, -0.5)),
    "95% right, 100 items, all tied": (TIED, partial(right_or_wrong, 100, -2.3)),
    "25 unequal topics, all tied": (TIED, partial(by_topic, 25)),
    "25 unequal topics, four tiers": (TIERS, partial(by_topic, 25)),
    "skewed marks, 100 items, all tied": (TIED, partial(skewed, 100)),
    "AUC, 30 + 90 rows, all tied": (TIED, by_auc),
}


def trial(skills, run, seed, n_resamples):
    rng = np.random.default_rng(seed)
    comparison = run(skills, rng, {"n_resamples": n_resamples, "random_state": rng})
    best, worst = 1 + (skills > skills[:, None]).sum(axis=1), (skills >= skills[:, None]).sum(axis=1)
    together, singly = (comparison.ranks(simultaneous=flag) for flag in (True, False))
    holds = [(own.low <= best) & (worst <= own.high) for own in (together, singly)]
    return (
        holds[0].all(),
        holds[1].mean(),
        0 in comparison.best_set(),
        np.mean(together.high - together.low + 1),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one data set a case, to see that it runs")
    parser.add_argument("--datasets", type=int, default=1000)
    parser.add_argument("--resamples", type=int, default=999)
    parser.add_argument("--only", default="", help="cases whose names contain this")
    options = parser.parse_args()
    warnings.simplefilter("ignore", BootstrapWarning)
    print("| case | all at once | each by itself | best set | ranks in a range |\n|---|--:|--:|--:|--:|")
    for name, (skills, run) in CASES.items():
        if options.only not in name:
            continue
        seeds = np.random.SeedSequence(zlib.crc32(name.encode())).spawn(
            1 if options.quick else options.datasets
        )
        *shares, width = np.mean([trial(skills, run, seed, options.resamples) for seed in seeds], axis=0)
        print(f"| {name} | {' | '.join(f'{100 * own:.1f}' for own in shares)} | {width:.1f} |", flush=True)


if __name__ == "__main__":
    main()
