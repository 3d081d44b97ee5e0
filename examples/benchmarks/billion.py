"""A billion generated rows through a local Dask cluster of two workers. Needs the `dask` extra.

Scores are uniform, and a row is positive with the chance that its score gives. So the true mean score is 1/2
and the true ROC AUC is 5/6. Seconds include making the rows. Each statistic has new workers, and memory is
the peak of each one's whole process. Linux or macOS.
"""

import argparse
import logging
import resource
import sys
import time

import dask.array as da
from distributed import Client, LocalCluster

from skboot import PoissonBootstrap, bootstrap_metric

PARTITION = 2**21  # rows
TRUE_VALUES = {"mean": 1 / 2, "roc_auc": 5 / 6}


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def load_skboot():
    """Import it in a worker before the clock starts."""
    PoissonBootstrap()


def generated(n_rows):
    rng = da.random.default_rng(0)
    score, luck = (rng.random(n_rows, chunks=min(PARTITION, -(-n_rows // 4))) for _ in range(2))
    return luck < score, score


def measure(statistic, n_rows):
    truth, score = generated(n_rows)
    start = time.perf_counter()
    if statistic == "mean":
        result = PoissonBootstrap(random_state=0).fit(score).distribution("mean")
    else:
        result = bootstrap_metric(statistic, truth, score, random_state=0)
    interval = result.confidence_interval()
    return result, interval, time.perf_counter() - start


def cluster_of_two():
    return LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # The scheduler runs a web server even so. Its usual port may be taken.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.ERROR,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=lambda text: int(float(text)), default=10**9, help="such as 2e7")
    parser.add_argument("--quick", action="store_true", help="one small mean, to see that it runs")
    parser.add_argument("--statistics", nargs="+", choices=TRUE_VALUES, default=TRUE_VALUES)
    options = parser.parse_args()
    n_rows, statistics = (1000, ["mean"]) if options.quick else (options.rows, options.statistics)
    print("| statistic | rows | seconds | true value | 95% interval | error bound | peak MB of each worker |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    results = []
    for statistic in statistics:
        true_value = TRUE_VALUES[statistic]
        with cluster_of_two() as cluster, Client(cluster) as client:
            client.run(load_skboot)
            result, (low, high), seconds = measure(statistic, n_rows)
            peaks = " and ".join(f"{peak:,.0f}" for peak in client.run(peak_megabytes).values())
        print(
            f"| {statistic} | {result.n_samples:,} | {seconds:.1f} | {true_value:.6f} | {low:.6f} to "
            f"{high:.6f} | {result.error_bound or 0:.1g} | {peaks} |",
            flush=True,
        )
        results.append(str(result))
    print("", *results, sep="\n\n")


if __name__ == "__main__":
    main()
