"""Printed and notebook views, and plots."""

import html
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

import skboot
from skboot.statistics import km_quantile, km_survival
from tests.montecarlo import quiet

pytestmark = quiet

HOSTILE = r"<b>$\no$ & co</b>"
rng = np.random.default_rng(0)
X, NOISE = rng.normal(size=(2, 80))
SEED = {"n_resamples": 399, "random_state": 0}
SURVIVAL = skboot.EfronBootstrap(**SEED).fit([2, 3, 5, 6, 8, 9, 11, 12], [1, 1, 0, 1, 1, 0, 1, 0])


def named(x):
    return x.mean()


named.__name__ = HOSTILE

LABELLED = {
    "one": lambda: skboot.EfronBootstrap(**SEED).fit(X).distribution(named),
    "subgroups": lambda: skboot.bootstrap_metric("mse", X, NOISE, by=np.where(X > 0, HOSTILE, "b"), **SEED),
    "comparison": lambda: skboot.compare_predictions("mse", X, {HOSTILE: NOISE, "b": X / 2}, **SEED),
    "test": lambda: skboot.bootstrap_test(named, X, **SEED),
}
PLOTTED = LABELLED | {
    "infinite": lambda: SURVIVAL.distribution(km_quantile()),
    "survival": lambda: SURVIVAL.distribution(km_survival(np.arange(1, 9))),
    "constant": lambda: skboot.EfronBootstrap(**SEED).fit([4.5] * 12).distribution(),
    "discrete": lambda: skboot.bootstrap_metric("accuracy", [1] * 9 + [0], [1] * 10, **SEED),
    "curve": lambda: skboot.bootstrap_curve("roc", X > 0, X + NOISE, **SEED),
    "pooled": lambda: skboot.two_sample_test("mean", X, NOISE, null="pooled", **SEED),
    "coverage": lambda: skboot.coverage_study(X, "mean", methods=["auto", "bca"], n_datasets=10, **SEED),
}
PRINTED = PLOTTED | {
    "interval": lambda: skboot.EfronBootstrap(**SEED).fit(X).confidence_interval(),
    "validation": lambda: skboot.bootstrap_validate(
        Ridge(), X[:, None], X + NOISE, n_resamples=10, random_state=0
    ),
    "reproducibility": lambda: skboot.reproducibility("t", X, **SEED),
    "exact": lambda: skboot.exact_reproducibility("sign", X),
}


@pytest.mark.parametrize("name", PRINTED)
def test_every_result_prints_briefly(name):
    result = PRINTED[name]()
    assert len(repr(result).splitlines()) < 30
    assert "nan" not in repr(result) and "object at" not in repr(result)
    assert repr(result).split()[0] in html.unescape(result._repr_html_())


@pytest.mark.parametrize("name", LABELLED)
def test_labels_stay_plain_text(name):
    result = LABELLED[name]()
    assert html.escape(HOSTILE) in result._repr_html_() and HOSTILE not in result._repr_html_()
    figure = result.plot().figure_
    figure.canvas.draw()  # would fail on \no if the label were read as mathematics
    assert any("& co" in text.get_text() for text in figure.findobj(plt.Text))


def test_digits_follow_the_precision():
    coarse, fine = (
        str(skboot.EfronBootstrap(**SEED).fit(123.456789 + own * (X - X.mean())).distribution())
        for own in (50, 0.005)
    )
    assert "123.5 " in coarse
    assert "123.45679 " in fine


@pytest.mark.parametrize("name", PLOTTED)
def test_a_plot_uses_the_given_axes_and_has_finite_limits(name):
    figure, ax = plt.subplots()
    display = PLOTTED[name]().plot(ax=ax)
    assert display.ax_ is ax and display.figure_ is figure
    figure.canvas.draw()
    assert ax.has_data() and np.isfinite(ax.axis()).all()


def test_a_band_is_drawn_at_the_intervals_ends():
    curve = PLOTTED["curve"]()
    low, high = curve.confidence_interval(0.8, simultaneous=False)
    heights = (
        curve.plot(confidence_level=0.8, simultaneous=False).ax_.collections[0].get_paths()[0].vertices[:, 1]
    )
    assert_allclose(np.unique(heights), np.unique([low, high]))


def test_the_qq_view_shows_the_sorted_replicates():
    result = LABELLED["one"]()
    ax = result.plot(kind="qq").ax_
    drawn = [line.get_ydata() for line in ax.lines] + [dots.get_offsets()[:, 1] for dots in ax.collections]
    assert_allclose(max(drawn, key=len), np.sort(result.replicates))


def test_a_missing_matplotlib_is_explained(monkeypatch):
    for module in [name for name in sys.modules if name.startswith("skboot._plots")]:
        monkeypatch.delitem(sys.modules, module)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"skboot\[plot\]"):
        LABELLED["one"]().plot()
