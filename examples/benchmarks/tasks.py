"""Time whole default calls, interval included, each beside what one would do without skboot.

Times are the best of several runs, on one core unless a row says otherwise. `peers.py` compares libraries.
"""

import argparse
import time
import warnings

import numpy as np
from scipy import stats
from sklearn import metrics
from sklearn.datasets import make_classification
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

import skboot
from skboot.statistics import from_confusion, from_sums

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="a few resamples, to see that it runs")
QUICK = parser.parse_args().quick
B = 10 if QUICK else 2000
rng = np.random.default_rng(0)


def seconds(call):
    times = []
    while not times or (not QUICK and len(times) < 20 and sum(times) < 3):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def race(task, ours, rival, theirs):
    mine, other = seconds(ours), seconds(theirs)
    print(
        f"| {task} | {1000 * mine:,.1f} | {rival} | {1000 * other:,.1f} | {other / mine:,.2f} |", flush=True
    )


def labelled(n):
    y = (rng.random(n) < 0.3).astype(int)
    return y, y + rng.normal(size=n)


def default(statistic, *data, method="auto", n_jobs=1):
    resampler = skboot.EfronBootstrap(n_resamples=B, random_state=0, n_jobs=n_jobs)
    return lambda: resampler.fit(*data).confidence_interval(statistic, method=method)


def scipy(statistic, *data):
    settings = {"paired": True, "vectorized": len(data) == 1, "method": "percentile", "batch": 100}
    return lambda: stats.bootstrap(data, statistic, n_resamples=B, **settings)


def core():
    y, scores = labelled(10_000)
    for statistic, *data in (
        (metrics.f1_score, y, (scores > 0.5).astype(int)),
        (metrics.roc_auc_score, y, scores),
        (np.median, scores),
        (np.mean, scores),
    ):
        race(
            f"{statistic.__name__}, 10,000 rows", default(statistic, *data), "SciPy", scipy(statistic, *data)
        )
    x = rng.normal(size=200_000)
    race(
        "BCa mean, 200,000 rows",
        default("mean", x, method="bca"),
        "percentile",
        default("mean", x, method="percentile"),
    )


def custom():
    def top_decile_lift(y, scores):
        return y[np.argsort(-scores)[: len(y) // 10]].mean() / y.mean()

    for n in (1000, 10_000):
        data = labelled(n)
        race(
            f"custom metric, {n:,} rows",
            default(top_decile_lift, *data),
            "SciPy",
            scipy(top_decile_lift, *data),
        )
    race(
        "custom metric, 10,000 rows, n_jobs=2",
        default(top_decile_lift, *data, n_jobs=2),
        "one core",
        default(top_decile_lift, *data),
    )
    data = labelled(1000 if QUICK else 400_000)
    race(
        f"custom metric, {len(data[0]):,} rows, n_jobs=2",
        default(top_decile_lift, *data, n_jobs=2),
        "one core",
        default(top_decile_lift, *data),
    )


def builders():
    y, scores = labelled(100_000)
    labels, sales = (scores > 0.5).astype(int), rng.gamma(2, size=len(y))
    cost = from_confusion(lambda tp, fp, fn, tn: (5 * fn + fp) / (tp + fp + fn + tn))
    wape = from_sums(lambda y, p: (abs(y - p), abs(y)), lambda error, size: error / size)
    race("from_confusion cost, 100,000 rows", default(cost, y, labels), "F1", default("f1", y, labels))
    pairs = sales, sales + scores
    race("from_sums WAPE, 100,000 rows", default(wape, *pairs), "Pearson", default("pearson", *pairs))


def smoothed():
    def draws(kind, n):
        x = rng.gamma(3, size=n)
        second = {"Censored": [rng.random(n) < 0.85], "Copula": [x + rng.normal(size=n)]}
        data = [x, *next((part for name, part in second.items() if name in kind.__name__), [])]
        return lambda: np.asarray(kind(n_resamples=B // 2, random_state=0, n_jobs=1).fit(*data).sample())

    for kind in (
        skboot.BanksBootstrap,
        skboot.SmoothedCensoredBootstrap,
        skboot.ParametricCopulaBootstrap,
        skboot.KernelCopulaBootstrap,
        skboot.NPIBootstrap,
    ):
        task = f"{kind.__name__}, {B // 2:,} resamples of 1,000"
        race(task, draws(kind, 1000), "Generator.normal", lambda: rng.normal(size=(B // 2, 1000)))
        race(task, draws(kind, 1000), "resamples of 10,000", draws(kind, 10_000))


def repeats():
    y, scores = labelled(1000)
    yardstick = "SciPy, F1 of 1,000 rows", scipy(metrics.f1_score, y, scores > 0.5)
    n = 20 if QUICK else 200
    race(
        f"exact signed ranks, {n}",
        lambda: skboot.exact_reproducibility("signed_rank", scores[:n]),
        *yardstick,
    )
    halves = scores[: n // 2].reshape(2, -1)
    race(
        f"exact rank sums, {n // 4} + {n // 4}",
        lambda: skboot.exact_reproducibility("rank_sum", *halves),
        *yardstick,
    )

    def ks(test):
        return lambda: skboot.reproducibility(test, scores[:10], scores[10:20], n_resamples=B, random_state=0)

    race('reproducibility("ks"), 10 + 10', ks("ks"), "SciPy's test as a callable", ks(stats.ks_2samp))


def models():
    X, y = make_classification(10_000, flip_y=0.2, random_state=0)
    model = LogisticRegression().fit(X, y)
    labels, chances = model.predict(X), model.predict_proba(X)[:, 1]
    scorers = {
        "accuracy": (metrics.accuracy_score, labels),
        "f1": (metrics.f1_score, labels),
        "roc_auc": (metrics.roc_auc_score, chances),
        "average_precision": (metrics.average_precision_score, chances),
        "neg_log_loss": (metrics.log_loss, chances),
    }

    def loop():
        for _ in range(B):
            rows = rng.integers(len(y), size=len(y))
            for metric, saved in scorers.values():
                metric(y[rows], saved[rows])

    def score():
        skboot.bootstrap_score(
            model, X, y, scoring=list(scorers), n_resamples=B, n_jobs=1
        ).confidence_interval()

    def validate(n_jobs):
        forest = RandomForestClassifier(20, max_depth=6)
        return lambda: skboot.bootstrap_validate(
            forest, X[:2000], y[:2000], n_resamples=B // 10 + 1, n_jobs=n_jobs
        )

    race("bootstrap_score, 5 scorers, 10,000 rows", score, "a loop over saved predictions", loop)
    race("bootstrap_validate, n_jobs=2", validate(2), "one core", validate(1))


warnings.simplefilter("ignore", skboot.BootstrapWarning)
print(f"| task, {B:,} resamples | ms | beside | ms | ratio |\n|---|--:|---|--:|--:|")
with threadpool_limits(1):
    for part in (core, custom, builders, smoothed, repeats, models):
        part()
