"""Ways to state a design that have a plausible reading which is wrong."""

import numpy as np
import pandas as pd
import pytest

from skboot import BootstrapWarning, EfronBootstrap, SurveyBootstrap, two_sample_test, wild_bootstrap

ROWS = pd.DataFrame(np.random.default_rng(0).gamma(2, size=(120, 2)), columns=["clicks", "views"])
STRATUM, CLUSTER = np.arange(120) // 30, np.arange(120) // 10


def test_a_column_of_sampling_fractions_is_not_read_by_its_index():
    fractions = pd.Series(np.where(STRATUM == 0, 0.9, 0.01))
    with pytest.raises(ValueError, match="not for each row"):
        SurveyBootstrap(sampling_fraction=fractions).fit(ROWS, strata=STRATUM, groups=CLUSTER)
    SurveyBootstrap(sampling_fraction=fractions.groupby(STRATUM).first()).fit(
        ROWS, strata=STRATUM, groups=CLUSTER
    )


def test_a_multi_index_does_not_make_clusters_of_single_rows_in_silence():
    index = pd.MultiIndex.from_product([range(6), range(20)])
    with pytest.warns(BootstrapWarning, match="a different tuple for every row"):
        EfronBootstrap().fit(ROWS, groups=index)
    assert "Both factors" in repr(EfronBootstrap().fit(ROWS, groups=index.to_frame()).distribution())


def test_two_ratios_need_their_columns_in_one_order():
    with pytest.raises(ValueError, match="in the same order"):
        two_sample_test("ratio", ROWS[:60], ROWS[60:][["views", "clicks"]])


def test_a_category_is_not_fitted_as_a_slope():
    with pytest.raises(ValueError, match="categorical column"):
        wild_bootstrap(pd.DataFrame({"region": pd.Categorical(STRATUM)}), ROWS.clicks, groups=CLUSTER)
