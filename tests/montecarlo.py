"""Assertions whose tolerances follow from Monte Carlo error. Each fails by chance about once in 15,000."""

import numpy as np
import pytest
from scipy import stats

Z = 4
ALPHA = 2 * stats.norm.sf(Z)

quiet = pytest.mark.filterwarnings("ignore::skboot.BootstrapWarning")


def assert_share(hits, expected, slack=0.0):
    """`slack` allows for the rounding or the error of a published figure."""
    error = np.sqrt(expected * (1 - expected) / np.size(hits))
    assert np.mean(hits) == pytest.approx(expected, abs=Z * error + slack)


def assert_share_within(hits, low, high):
    """For a stated target, which a true share on its edge meets: two standard errors are allowed."""
    least, most = (
        own + side * 2 * np.sqrt(own * (1 - own) / np.size(hits)) for side, own in ((-1, low), (1, high))
    )
    assert least <= np.mean(hits) <= most


def assert_mean(values, expected, slack=0.0):
    assert np.mean(values) == pytest.approx(expected, abs=Z * stats.sem(values, axis=None) + slack)


def assert_deviation(values, expected, slack=0.0):
    squares = (values - np.mean(values)) ** 2
    assert np.std(values) == pytest.approx(expected, abs=Z * stats.sem(squares) / (2 * expected) + slack)


def assert_end(end, expected, replicates, slack=0.0):
    """An interval's end is a quantile of the replicates, so it is judged by the ranks that it could have."""
    count, ordered = len(replicates), np.sort(replicates)
    share = max(min(np.mean(ordered <= expected), 1 - 1 / count), 1 / count)
    reach = Z * np.sqrt(share * (1 - share) / count)
    low, high = np.quantile(ordered, np.clip([share - reach, share + reach], 0, 1))
    assert end == pytest.approx(expected, abs=max(high - expected, expected - low) + slack)


def assert_same_law(first, second):
    first, second = (np.nan_to_num(np.ravel(own), nan=-1e9, posinf=1e18).round(9) for own in (first, second))
    assert stats.ks_2samp(first, second, method="asymp").pvalue > ALPHA


def assert_law(values, cdf):
    assert stats.ks_1samp(np.ravel(values), cdf, method="asymp").pvalue > ALPHA


def assert_frequencies(counts, probabilities):
    """Rare outcomes are pooled, for the chi-squared approximation."""
    counts, expected = np.asarray(counts), np.sum(counts) * np.asarray(probabilities)
    rare = expected < 10
    if expected[rare].sum() > 0:
        counts, expected = (np.r_[own[~rare], own[rare].sum()] for own in (counts, expected))
    else:
        assert not counts[rare].any()
        counts, expected = counts[~rare], expected[~rare]
    assert stats.chisquare(counts, expected).pvalue > ALPHA
