import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import f1_score

from skboot import BanksBootstrap, BayesianBootstrap, BootstrapWarning, EfronBootstrap, bootstrap_metric

X = [1.0, 2.0, 4.0, 8.0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": []}, "X is empty"),
        ({"X": [3.0]}, "at least 2 rows"),
        ({"X": X, "y": [1, 2]}, "same length.*4 and 2"),
        ({"X": X, "groups": [1, 2]}, "X and groups must have the same length"),
        ({"X": X, "sample_weight": [1, -2, 1, 1]}, "sample_weight must not be negative.*-2"),
        ({"X": X, "sample_weight": [0, 0, 0, 0]}, "zero for every row"),
        ({"X": X, "sample_weight": [1, np.inf, 1, 1]}, "finite"),
        ({"X": X, "counts": [1, 2.5, 1, 1]}, "whole numbers.*2.5"),
        ({"X": X, "groups": list("aaaa")}, "at least 2 clusters"),
        ({"X": X, "groups": ["a", None, "b", "b"]}, "groups has missing"),
        ({"X": X, "groups": [0, 0, 1, 1], "strata": [0, 1, 1, 1]}, "within one of the strata"),
    ],
)
def test_bad_data_is_refused_in_fit(arguments, message):
    with pytest.raises(ValueError, match=message):
        EfronBootstrap().fit(**arguments)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_resamples": 10**12}, "GB of memory"),
        ({"n_resamples": 0}, "n_resamples must be an integer"),
        ({"n_resamples": 99.5}, "n_resamples must be an integer"),
        ({"nan_policy": "ommit"}, "Did you mean 'omit'"),
        ({"random_state": -1}, "random_state"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"balanced": "yes"}, "True or False"),
    ],
)
def test_bad_settings_are_refused_in_fit(options, message):
    with pytest.raises(ValueError, match=message):
        EfronBootstrap(**options).fit(X)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"confidence_level": 95}, "use 0.95"),
        ({"statistic": "meadian"}, "Did you mean 'median'"),
        ({"method": "bcaa"}, "Did you mean 'bca'"),
        ({"alternative": "two_sided"}, "Did you mean 'two-sided'"),
        ({"method": "order_statistic"}, "for the median and other quantiles"),
    ],
)
def test_bad_requests_name_the_fix(options, message):
    with pytest.raises(ValueError, match=message):
        EfronBootstrap(random_state=0).fit(X).confidence_interval(**options)


def test_a_bad_level_is_refused_before_any_work():
    calls = []
    with pytest.raises(ValueError, match="0.95"):
        EfronBootstrap().fit(X).confidence_interval(calls.append, confidence_level=95)
    assert not calls


def test_infinite_values_are_refused_for_a_mean_but_not_for_a_median():
    boot = EfronBootstrap(random_state=0).fit([1, 2, 3, 4, np.inf])
    with pytest.raises(ValueError, match="1 infinite value"):
        boot.distribution("mean")
    assert boot.distribution("median").estimate == 3


def test_scores_are_refused_where_labels_are_needed():
    with pytest.raises(ValueError, match="continuous scores.*Threshold"):
        bootstrap_metric(f1_score, [0, 1, 1], [0.2, 0.9, 0.6])


def test_too_few_resamples_warn():
    with pytest.warns(BootstrapWarning, match="too few.*n_resamples=1999"):
        EfronBootstrap(n_resamples=99, random_state=0).fit(X).confidence_interval(confidence_level=0.99)


def test_incomplete_pairs_are_an_error_or_are_dropped_whole():
    x, y = [3, np.nan, 5, 9, 7], [1, 2, 4, np.nan, 4]

    def difference(x, y):
        return np.mean(x - y)

    with pytest.raises(ValueError, match='missing values.*nan_policy="omit"'):
        EfronBootstrap().fit(x, y).distribution(difference)
    with pytest.raises(ValueError, match="missing values"):
        EfronBootstrap(nan_policy="raise").fit(x, y)
    assert EfronBootstrap(nan_policy="omit", random_state=0).fit(x, y).distribution(difference).estimate == 2


def test_a_statistic_that_handles_missing_values_gets_them():
    boot = EfronBootstrap(n_resamples=50, random_state=0).fit(pd.Series([*range(11), np.nan]))
    assert boot.distribution(np.nanmean).estimate == boot.distribution(np.mean).estimate == 5


def test_what_a_resampler_cannot_honour_is_refused():
    with pytest.raises(ValueError, match="cannot honour groups"):
        BanksBootstrap().fit(X, groups=[0, 0, 1, 1])
    with pytest.raises(ValueError, match="must take sample_weight"):
        BayesianBootstrap().fit(X).distribution(np.ptp)
    with pytest.raises(ValueError, match="takes sample_weight"):
        EfronBootstrap().fit(X, sample_weight=X).distribution(lambda x, **ignored: x.mean())
