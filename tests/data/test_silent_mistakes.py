"""Input that would give a plausible and wrong number."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics
from sklearn.linear_model import LogisticRegression

import skboot
from skboot.statistics import km_quantile

rng = np.random.default_rng(0)
X, (A, B) = rng.normal(size=(100, 1)), rng.normal(size=(2, 20))
Y = np.where(X[:, 0] + rng.normal(size=100) > 0, "Yes", "No")
MODEL = LogisticRegression().fit(X, Y)


@pytest.mark.parametrize("scoring", ["roc_auc", "neg_log_loss", metrics.make_scorer(metrics.accuracy_score)])
@pytest.mark.parametrize(
    ("y", "message"), [(np.where(Y == "Yes", " Yes", "No"), "spaces"), (Y == "Yes", "never match")]
)
def test_test_labels_must_be_spelt_as_the_models(scoring, y, message):
    with pytest.raises(ValueError, match=message):
        skboot.bootstrap_score(MODEL, X, y, scoring=scoring)


def test_scores_for_other_labels_are_refused():
    with pytest.raises(ValueError, match="gives scores for"):
        skboot.bootstrap_score(MODEL, X, np.where(Y == "Yes", "ill", "well"), scoring="roc_auc")


def test_labels_that_share_nothing_warn():
    with pytest.warns(skboot.BootstrapWarning, match="share none"):
        skboot.bootstrap_metric("accuracy", Y, [label[0] for label in Y])


@pytest.mark.parametrize("positive", ["No", "Yes"])
@pytest.mark.parametrize(
    ("metric", "method"),
    [
        (metrics.f1_score, "predict"),
        (metrics.average_precision_score, "predict_proba"),
        (metrics.brier_score_loss, "predict_proba"),
    ],
)
def test_a_metric_with_its_positive_class_serves_as_scoring(metric, method, positive):
    ours = skboot.bootstrap_score(MODEL, X, Y, scoring=partial(metric, pos_label=positive), random_state=0)
    theirs = metrics.make_scorer(metric, response_method=method, pos_label=positive)
    assert ours.estimate == pytest.approx(theirs(MODEL, X, Y))
    assert ours.confidence_interval().method in ("dirichlet", "studentized")


@pytest.mark.parametrize("metric", ["roc_auc", "log_loss"])
def test_columns_named_for_the_classes_are_read_by_name(metric):
    chances = pd.DataFrame(MODEL.predict_proba(X), columns=MODEL.classes_)
    expected = skboot.bootstrap_metric(metric, Y, chances["Yes"]).estimate
    for order in (["No", "Yes"], ["Yes", "No"]):
        assert skboot.bootstrap_metric(metric, Y, chances[order]).estimate == expected


def test_a_column_that_a_custom_metric_would_broadcast_is_refused():
    with pytest.raises(ValueError, match="ravel"):
        skboot.bootstrap_metric(lambda t, p: np.abs(t - p).mean(), A, B[:, None])
    written_for_it = skboot.bootstrap_metric(lambda t, p: np.abs(t - p[:, 0]).mean(), A, B[:, None])
    assert written_for_it.estimate == np.abs(A - B).mean()


@pytest.mark.parametrize(
    "test", [stats.ttest_rel, stats.wilcoxon, partial(stats.pearsonr, alternative="less")]
)
def test_a_paired_test_is_not_run_on_parted_pairs(test):
    with pytest.raises(ValueError, match="paired"):
        skboot.reproducibility(test, A, B)


def test_pairs_in_one_tuple_stay_together():
    resampler = skboot.KernelCopulaBootstrap(n_resamples=100, random_state=0)
    assert (
        skboot.reproducibility(
            lambda pair: stats.pearsonr(*pair), (A, A + B / 10), resampler=resampler
        ).probability
        > 0.95
    )


@pytest.mark.parametrize("second", [B, pd.DataFrame({"b": B})], ids=["array", "frame"])
def test_one_column_samples_are_pooled_whatever_they_are_called(second):
    ours, clean = (
        skboot.two_sample_test("mean", *own, null="pooled", random_state=0)
        for own in ((pd.DataFrame({"a": A}), second), (A, B))
    )
    assert ours.pvalue == clean.pvalue


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: skboot.reproducibility("t", [*A, None]), "NPIBootstrap"),
        (lambda: skboot.StreamingBootstrap("mean").partial_fit([1, 2, np.nan]), 'nan_policy="omit"'),
        (lambda: skboot.EfronBootstrap().fit(X**2, Y).distribution(km_quantile()), "status =="),
        (
            lambda: (
                skboot.EfronBootstrap()
                .fit(pd.Series(pd.to_timedelta([1, 2], "D")))
                .distribution(km_quantile())
            ),
            "total_seconds",
        ),
    ],
)
def test_the_remedy_is_one_that_works_there(call, remedy):
    with pytest.raises(ValueError, match=remedy):
        call()
