"""Each library's way to a 95% interval. peers.py runs this file, once for each library and statistic."""

import json
import os
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

Job = Callable[[int], Any]  # from a number of resamples to (low, high)
CORES = int(os.environ.get("BENCHMARK_CORES", "1"))
BUDGET = 2.0  # seconds; a slower job is timed on fewer resamples, and scaled up


def make_data(statistic: str, n: int) -> tuple[np.ndarray, ...]:
    rng = np.random.default_rng(n)
    x, noise = rng.normal(size=(2, n))
    truth = rng.random(n) < 0.3
    score = 1 / (1 + np.exp(1 - 1.5 * truth - noise))
    return {
        "mean": (x,),
        "median": (x,),
        "pearson": (x, x + noise),
        "mse": (x, x + noise),
        "f1": (truth, score > 0.5),
        "roc_auc": (truth, score),
        "average_precision": (truth, score),
    }[statistic]


def plain_function(statistic: str) -> Callable[..., Any]:
    from scipy import stats
    from sklearn import metrics

    return {
        "mean": np.mean,
        "median": np.median,
        "pearson": lambda x, y, axis=-1: stats.pearsonr(x, y, axis=axis).statistic,
        "f1": metrics.f1_score,
        "roc_auc": metrics.roc_auc_score,
        "average_precision": metrics.average_precision_score,
    }[statistic]


def skboot_job(statistic: str, data: tuple[np.ndarray, ...], condense: bool = True) -> Job:
    from skboot import EfronBootstrap

    def job(count: int) -> Any:
        boot = EfronBootstrap(
            condense=condense, n_resamples=count, random_state=0, n_jobs=CORES, progress=False
        )
        return boot.fit(*data).confidence_interval(statistic, method="auto" if condense else "percentile")

    return job


def as_mean(statistic: str, data: tuple[np.ndarray, ...]) -> tuple[str, tuple[np.ndarray, ...]]:
    """A peer with no MSE of its own does best with the mean of the squared errors."""
    return ("mean", ((data[0] - data[1]) ** 2,)) if statistic == "mse" else (statistic, data)


def scipy_job(statistic: str, data: tuple[np.ndarray, ...]) -> Job:
    from scipy import stats

    def job(count: int) -> Any:
        name, parts = as_mean(statistic, data)
        options = {
            "paired": True,
            "vectorized": name in ("mean", "median", "pearson"),
            "method": "percentile",
        }
        batch = max(2**17 // len(data[0]), 1)
        result = stats.bootstrap(
            parts, plain_function(name), n_resamples=count, batch=batch, random_state=0, **options
        )
        return result.confidence_interval

    return job


def arch_job(statistic: str, data: tuple[np.ndarray, ...]) -> Job:
    from arch.bootstrap import IIDBootstrap

    def job(count: int) -> Any:
        name, parts = as_mean(statistic, data)
        function = (lambda x, y: np.corrcoef(x, y)[0, 1]) if name == "pearson" else plain_function(name)
        return IIDBootstrap(*parts, seed=0).conf_int(function, count, method="percentile").ravel()

    return job


def rapidstats_job(statistic: str, data: tuple[np.ndarray, ...]) -> Job:
    os.environ["RUST_MIN_STACK"] = str(2**28)  # with the default stack, its threads crash the interpreter
    import polars
    import rapidstats

    series = [polars.Series(part) for part in data]

    def job(count: int) -> Any:
        boot = rapidstats.Bootstrap(count, method="percentile", sampling_method="multinomial", seed=0)
        name = {"mse": "mean_squared_error", "f1": "confusion_matrix"}.get(statistic, statistic)
        result = getattr(boot, name)(*series)
        return (result.fbeta if statistic == "f1" else result)[::2]

    return job


def foostrap_job(statistic: str, data: tuple[np.ndarray, ...]) -> Job:
    from foostrap import foostrap

    def job(count: int) -> Any:
        name, parts = as_mean(statistic, data)
        values = parts[0] if len(parts) == 1 else np.column_stack(parts)
        options = {"statistic": "quantile", "q": 0.5} if name == "median" else {"statistic": name}
        return foostrap(
            values, boot_samples=count, ci_method="percentile", random_state=0, parallel=CORES > 1, **options
        ).ci

    return job


ALL = ("mean", "mse", "pearson", "median", "f1", "roc_auc", "average_precision")
CONTENDERS = {
    "skboot": (skboot_job, ALL),
    "exact": (partial(skboot_job, condense=False), ALL),
    "scipy": (scipy_job, ALL),
    "arch": (arch_job, ALL),
    "rapidstats": (rapidstats_job, ("mean", "mse", "f1", "roc_auc", "average_precision")),
    "foostrap": (foostrap_job, ("mean", "mse", "pearson", "median")),
}


def timed(job: Job, count: int) -> tuple[float, Any]:
    start = time.perf_counter()
    interval = job(count)
    return time.perf_counter() - start, interval


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measure(library: str, statistic: str, sizes: list[int], n_resamples: int) -> None:
    make = CONTENDERS[library][0]
    timed(make(statistic, make_data(statistic, 100)), 100)  # imports, and Numba's compiling
    for n in sizes:
        job = make(statistic, make_data(statistic, n))
        before, count = peak_megabytes(), n_resamples
        if library not in ("skboot", "exact"):
            count = min(n_resamples, max(int(BUDGET * 8 / timed(job, 8)[0]), 8))
        seconds, interval = timed(job, count)
        for _ in range(min(int(1 / seconds), 30)):
            seconds = min(seconds, timed(job, count)[0])
        found = {
            "n": n,
            "seconds": seconds * n_resamples / count,
            "resamples": count,
            "condensed": "Condensed" in repr(interval),
            "interval": list(map(float, interval)),
        }
        print(json.dumps(found | {"megabytes": peak_megabytes() - before}), flush=True)


if __name__ == "__main__":
    measure(sys.argv[1], sys.argv[2], json.loads(sys.argv[3]), int(sys.argv[4]))
