"""Laws that hold for every resampler, statistic and entry point."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skboot
from skboot import EfronBootstrap, bootstrap_metric, compare_predictions
from tests.montecarlo import quiet

pytestmark = quiet
OF_VALUES = ["mean", "median", "std"]
OF_PAIRS = ["pearson", "spearman", "mae", "rmse", "r2"]
OF_LABELS = ["accuracy", "recall", "precision", "f1", "mcc", "balanced_accuracy", "f1_macro"]
OF_SCORES = ["roc_auc", "average_precision", "log_loss"]
STATISTICS = st.sampled_from([*OF_VALUES, *OF_PAIRS, *OF_LABELS, *OF_SCORES])
OF_ROWS = st.sampled_from([EfronBootstrap, skboot.PoissonBootstrap, skboot.BayesianBootstrap])
SEEDS = st.integers(0, 2**32)
few = settings(max_examples=25)


def data_for(statistic, rng, n):
    """Sorted by the first part, as files often are."""
    y, noise = np.sort(np.arange(n) % 2), rng.normal(size=n)
    if statistic in OF_LABELS:
        return y, (2 * y + noise > 1) * 1
    if statistic in OF_SCORES:
        return y, 1 / (1 + np.exp(0.5 - y - noise))
    x = np.sort(rng.normal(size=n))
    return (x,) if statistic in OF_VALUES else (x, x + 0.7 * noise)


def assert_alike(first, second, *, estimate=True):
    """An end of 9,999 resamples has a Monte Carlo error of about 1% of the width, or 2% in a long tail."""
    if estimate:
        assert first.estimate == pytest.approx(second.estimate, rel=1e-9)
    ours, theirs = first.confidence_interval(), second.confidence_interval()
    assert list(ours) == pytest.approx(list(theirs), abs=0.1 * (ours.high - ours.low))


def result(kind, statistic, parts, **design):
    return kind(n_resamples=9999, random_state=0).fit(*parts, **design).distribution(statistic)


@few
@given(OF_ROWS, STATISTICS, st.sampled_from(["groups", "strata", "sample_weight", None]), SEEDS)
def test_the_order_of_rows_does_not_matter(kind, statistic, argument, seed):
    rng = np.random.default_rng(seed)
    parts, order = data_for(statistic, rng, 90), rng.permutation(90)
    column = np.arange(90) % 30 if argument == "groups" else 1 + np.arange(90) % 3
    design, shuffled = ({argument: own} if argument else {} for own in (column, column[order]))
    assert_alike(
        result(kind, statistic, parts, **design),
        result(kind, statistic, [part[order] for part in parts], **shuffled),
    )


@few
@given(
    st.sampled_from([skboot.BanksBootstrap, skboot.NPIBootstrap, skboot.SmoothedEfronBootstrap]),
    st.sampled_from(OF_VALUES),
    SEEDS,
)
def test_nor_does_it_where_new_values_are_drawn(kind, statistic, seed):
    rng = np.random.default_rng(seed)
    (x,) = data_for(statistic, rng, 30)
    assert_alike(result(kind, statistic, [x]), result(kind, statistic, [rng.permutation(x)]))


@few
@given(st.sampled_from(["accuracy", "mcc", "balanced_accuracy", "f1_macro"]), st.permutations("abc"), SEEDS)
def test_the_names_of_classes_and_clusters_do_not_matter(metric, names, seed):
    rng, names = np.random.default_rng(seed), np.array(names)
    y, groups = np.arange(120) % 3, np.arange(120) // 4
    guess = np.where(rng.random(120) < 0.7, y, rng.integers(3, size=120))
    options = {"n_resamples": 9999, "random_state": 0}
    assert_alike(
        bootstrap_metric(metric, y, guess, groups=groups, **options),
        bootstrap_metric(metric, names[y], names[guess], groups=[f"c{-own}" for own in groups], **options),
    )


@few
@given(OF_ROWS, STATISTICS, st.integers(2, 6), SEEDS)
def test_repeating_rows_within_their_clusters_adds_no_evidence(kind, statistic, times, seed):
    parts, groups = data_for(statistic, np.random.default_rng(seed), 60), np.arange(60) % 30
    repeated = [np.repeat(part, times) for part in parts]
    assert_alike(
        result(kind, statistic, parts, groups=groups),
        result(kind, statistic, repeated, groups=np.repeat(groups, times)),
    )


@few
@given(OF_ROWS, STATISTICS, SEEDS)
def test_counts_equal_repeated_rows(kind, statistic, seed):
    rng = np.random.default_rng(seed)
    parts, counts = data_for(statistic, rng, 40), rng.integers(1, 5, 40)
    repeated = [np.repeat(part, counts) for part in parts]
    assert_alike(result(kind, statistic, parts, counts=counts), result(kind, statistic, repeated))


@few
@given(OF_ROWS, STATISTICS.filter(lambda name: name != "median"), st.integers(7, 13), SEEDS)
def test_widths_fall_as_the_root_of_huge_counts(kind, statistic, power, seed):
    parts = data_for(statistic, np.random.default_rng(seed), 100)
    some, many = (result(kind, statistic, parts, counts=np.full(100, 10**own)) for own in (5, power))
    assert many.estimate == pytest.approx(some.estimate, rel=1e-9)
    widths = [np.ptp(list(own.confidence_interval())) for own in (some, many)]
    assert widths[1] * 10 ** ((power - 5) / 2) == pytest.approx(widths[0], rel=0.1)


@settings(max_examples=6)
@given(st.sampled_from(["accuracy", "f1"]), st.integers(1, 12), SEEDS)
def test_far_worse_models_do_not_hide_a_clear_difference(metric, n_worse, seed):
    rng = np.random.default_rng(seed)
    y = rng.random(600) < 0.5
    shares = [0.9, 0.7, *rng.uniform(0.2, 0.4, n_worse)]
    predictions = {j: y == (rng.random(600) < share) for j, share in enumerate(shares)}
    pairs = compare_predictions(metric, y, predictions, n_resamples=999, random_state=0).to_frame()
    assert pairs.adjusted_pvalue[0] < 0.01
