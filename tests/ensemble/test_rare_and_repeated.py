"""Rare categories, selected features, and rows that come again."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import LinearRegression, SGDRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from skboot import BootstrapRegressor, BootstrapWarning, EfronBootstrap, ResidualBootstrap
from skboot._data.dataset import read_dataset
from skboot._ensemble.repeats import History, row_hashes

RNG = np.random.default_rng(0)
RARE = np.r_[[1] * 2, [0] * 40]
Y_RARE = 10 * RARE + RNG.normal(size=42)
X = RNG.normal(size=(120, 3))
Y = X[:, 0] + RNG.normal(size=120)


def test_a_tiny_stratum_warns_and_the_advice_gives_the_textbook_interval():
    model = BootstrapRegressor(LinearRegression(), n_resamples=99, random_state=0)
    model.fit(RARE[:, None], Y_RARE, strata=RARE)
    with pytest.warns(BootstrapWarning, match="smallest 2.*ResidualBootstrap"):
        assert "too narrow" in " ".join(str(model.distribution("coef_")).split())
    with pytest.warns(BootstrapWarning, match="smallest 2"):
        model.predict_interval([[1]], kind="confidence")
    model.set_params(resampler=ResidualBootstrap(LinearRegression())).fit(RARE[:, None], Y_RARE)
    expected = stats.linregress(RARE, Y_RARE).stderr
    assert model.distribution("coef_").standard_error == pytest.approx(expected, rel=4 / np.sqrt(2 * 99))


def test_a_function_warns_only_if_it_rests_on_the_tiny_stratum():
    boot = EfronBootstrap(n_resamples=99, random_state=0).fit(RARE, Y_RARE, strata=RARE)
    with pytest.warns(BootstrapWarning, match="rests on a stratum of 2"):
        boot.distribution(lambda x, y: np.linalg.lstsq(np.c_[x, np.ones(len(x))], y, rcond=None)[0][0])
    boot.distribution(lambda x, y: y[x == 0].mean())


@pytest.mark.parametrize(
    "encoder",
    [
        OneHotEncoder(drop="first", handle_unknown="ignore"),
        OneHotEncoder(drop="first", categories=[list("abc")]),
        None,
    ],
)
@pytest.mark.filterwarnings("ignore:Found unknown categories")
def test_coefficients_are_undefined_without_their_reference_level(encoder):
    frame = pd.DataFrame({"f": ["a"] * 2 + ["b"] * 20 + ["c"] * 20})
    y = frame.f.map({"a": 0, "b": 10, "c": 11}) + 0.3 * np.random.default_rng(0).normal(size=42)
    steps, given = ([encoder], frame) if encoder else ([], pd.get_dummies(frame, drop_first=True))
    model = BootstrapRegressor(make_pipeline(*steps, LinearRegression()), n_resamples=30, random_state=0)
    with pytest.warns(BootstrapWarning, match="concerns 'f_b', 'f_c'"):
        found = model.fit(given, y).distribution("coef_")
    assert np.nanmax(np.abs(found.replicates - [10, 11])) < 1
    with pytest.warns(BootstrapWarning, match="undefined"):
        assert np.nanmax(np.abs(model.distribution("intercept_").replicates)) < 1


def test_selection_is_named_as_the_cause():
    model = make_pipeline(SelectKBest(f_regression, k=2), LinearRegression())
    with pytest.warns(BootstrapWarning, match="not selected.*overstates") as caught:
        found = BootstrapRegressor(model, n_resamples=30, random_state=0).fit(X, Y).distribution("coef_")
    assert "strata" not in f"{caught[0].message} {found}"


def test_epochs_over_a_shuffled_chunk_keep_the_standard_error():
    rng = np.random.default_rng(0)
    learner = SGDRegressor(learning_rate="constant", eta0=0.002)
    model = BootstrapRegressor(learner, n_resamples=30, random_state=0)
    for _ in range(20):
        order = rng.permutation(120)
        model = pickle.loads(pickle.dumps(model.partial_fit(X[order], Y[order])))
    found = model.distribution("coef_")
    assert found.n_samples == 120
    assert np.mean(found.standard_error) == pytest.approx(120**-0.5, rel=4 / np.sqrt(2 * 90))


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array, pd.DataFrame])
@pytest.mark.parametrize("start", ["fit", "partial_fit"])
def test_rows_that_come_again_in_another_chunk_warn(kind, start):
    model = getattr(BootstrapRegressor(SGDRegressor(tol=1), n_resamples=2, random_state=0), start)(kind(X), Y)
    with pytest.warns(BootstrapWarning, match="had these rows before"):
        model.partial_fit(kind(X[::2]), Y[::2])


@pytest.mark.parametrize("size", [1, 10, 300])
@pytest.mark.parametrize("kinds", [2, 50, 1000, 10**9])
def test_equal_rows_of_a_stream_are_new_rows(kinds, size):
    rng, history = np.random.default_rng(0), History()
    values = rng.integers(kinds, size=100 * size)
    hashes = row_hashes(read_dataset({"X": values[:, None], "y": values % 2}, chunk=True))
    for number, chunk in enumerate(np.split(hashes, 100)):
        assert history.first_number(chunk, number) == number
    assert len(pickle.dumps(history)) < 50_000
