"""Time a clinical report beside SciPy's bootstrap over the same metrics from scikit-learn.

Times are CPU seconds on one core. skboot gives its default intervals, and SciPy its cheapest, the percentile.
"""

import argparse
import time
from functools import partial

import numpy as np
from scipy import optimize, special, stats
from sklearn import metrics
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

from skboot import bootstrap_report

THRESHOLD = 0.3


def seven_metrics(y, risk):
    flagged = risk >= THRESHOLD
    of_scores = (metrics.roc_auc_score, metrics.average_precision_score, metrics.brier_score_loss)
    rates = (metrics.recall_score, metrics.precision_score)
    return [metric(y, risk) for metric in of_scores] + [
        rate(y, flagged, pos_label=label) for rate in rates for label in (1, 0)
    ]


def nine_metrics(y, risk):
    logit, seven = special.logit(risk), seven_metrics(y, risk)
    slope = LogisticRegression(C=1e12, tol=1e-8).fit(logit[:, None], y).coef_.item()
    intercept = optimize.brentq(lambda shift: np.mean(y - special.expit(shift + logit)), -5, 5)
    return [*seven[:3], slope, intercept, *seven[3:]]


def timed(work, repeats):
    """The least time, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return min(times), result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few rows and resamples, to see that it runs")
    quick = parser.parse_args().quick
    n, n_resamples = (300, 5) if quick else (10_000, 1999)
    rng = np.random.default_rng(0)
    risk = special.expit(rng.normal(-1, 1.3, n))
    y = (rng.random(n) < risk).astype(int)
    ours, interval = timed(
        lambda: bootstrap_report(y, risk, threshold=THRESHOLD, random_state=0).confidence_interval(), 3
    )
    np.testing.assert_allclose(interval.estimate, nine_metrics(y, risk), atol=1e-5)
    print(f"bootstrap_report, {n:,} rows, nine metrics: {ours:.2f} s")
    for title, statistic in (("the same nine", nine_metrics), ("without calibration", seven_metrics)):
        options = {"paired": True, "vectorized": False, "method": "percentile", "batch": 100}
        theirs, _ = timed(
            partial(stats.bootstrap, (y, risk), statistic, n_resamples=n_resamples, **options), 1
        )
        print(f"SciPy, {n_resamples:,} resamples, {title}: {theirs:.1f} s, {theirs / ours:.0f} times as long")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
