"""Input to the evaluation of models that has a plausible reading which is wrong."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import special
from sklearn import metrics
from sklearn.datasets import load_breast_cancer, load_iris
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import KFold, LeaveOneOut, cross_val_predict
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import scale

from skboot import (
    BootstrapWarning,
    bootstrap_cv,
    bootstrap_metric,
    bootstrap_score,
    bootstrap_validate,
    compare_cv,
    compare_predictions,
    compare_scores,
)

DIAGNOSIS = np.tile(["disease"] * 4 + ["healthy"] * 6, 10)
ILL, RISK = (DIAGNOSIS == "disease") * 1, np.tile([0.9, 0.8, 0.7, 0.2, 0.6, 0.3, 0.2, 0.1, 0.1, 0.1], 10)
QUICK = {"n_resamples": 199, "random_state": 0}


def test_a_model_equals_itself_whether_it_gives_scores_or_probabilities():
    rng, site = np.random.default_rng(0), np.arange(600) // 30
    X = rng.normal(size=(600, 1))
    y = rng.random(600) < special.expit(rng.normal(size=20)[site] + 0.3 * X[:, 0])
    models = {
        "plain": LogisticRegression(),
        "wrapped": VotingClassifier([("", LogisticRegression())], voting="soft"),
    }
    first, second = compare_cv(models, X, y, groups=site, scoring="roc_auc", cv=5, **QUICK).scores.estimate
    assert first == pytest.approx(second)


@pytest.mark.parametrize(("n_classes", "scoring"), [(2, "roc_auc"), (3, "roc_auc_ovr")])
@pytest.mark.filterwarnings("ignore:The replicates have no spread")
def test_the_prevalence_alone_ranks_at_chance_when_single_rows_are_held_out(n_classes, scoring):
    y = np.arange(60) % n_classes
    result = bootstrap_cv(DummyClassifier(), np.zeros((60, 1)), y, cv=LeaveOneOut(), scoring=scoring, **QUICK)
    assert result.estimate == pytest.approx(0.5)


def test_shares_of_votes_keep_their_ties():
    rng, folds = np.random.default_rng(0), KFold(5, shuffle=True, random_state=0)
    X, y, model = rng.normal(size=(100, 2)), rng.random(100) < 0.5, KNeighborsClassifier()
    votes = cross_val_predict(model, X, y, cv=folds, method="predict_proba")[:, 1]
    result = bootstrap_cv(model, X, y, cv=folds, scoring="roc_auc", **QUICK)
    assert result.estimate == pytest.approx(metrics.roc_auc_score(y, votes))


def test_crossed_groups_are_not_dealt_to_folds():
    rater, case = np.indices((5, 20)).reshape(2, -1)
    with pytest.raises(ValueError, match="cannot honour two crossed columns"):
        bootstrap_cv(GaussianNB(), RISK[:, None], ILL, groups=[rater, case])


def test_a_likelihood_ratio_without_false_positives_is_infinite_as_a_scorer_too():
    X, benign = load_breast_cancer(return_X_y=True)
    X, y, model = scale(X), 1 - benign, LogisticRegression(C=0.0002)
    name, folds = "positive_likelihood_ratio", KFold(5, shuffle=True, random_state=0)
    expected = bootstrap_metric(name, y, model.fit(X, y).predict(X), **QUICK).confidence_interval()
    found = bootstrap_score(model, X, y, scoring=name, **QUICK).confidence_interval()
    assert tuple(found) == tuple(expected) and found.estimate == np.inf
    with pytest.raises(ValueError, match="infinite in 1 of 1 repeats"):
        bootstrap_cv(model, X, y, scoring=name, cv=folds, **QUICK)
    with pytest.raises(ValueError, match="a score is infinite"):
        bootstrap_validate(model, X, y, scoring=name, n_resamples=20, random_state=0)


def test_out_of_bag_noise_does_not_show_a_model_to_be_miscalibrated():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 1))
    y = rng.random(300) < special.expit(1.5 * X[:, 0])
    result = bootstrap_validate(
        LogisticRegression(), X, y, scoring="calibration_error", n_resamples=30, random_state=0
    )
    low, high = result.confidence_interval()
    assert low == 0 < result.oob < high


def test_a_threshold_follows_the_positive_class_of_a_partial():
    recall = partial(metrics.recall_score, pos_label="disease")
    assert bootstrap_metric(recall, DIAGNOSIS, RISK, threshold=0.5, **QUICK).estimate == 0.75
    with pytest.raises(ValueError, match="one positive class"):
        bootstrap_metric([recall, partial(recall, pos_label="healthy")], DIAGNOSIS, RISK, threshold=0.5)


@pytest.mark.parametrize(("negative", "positive"), [(1, 0), (1, 2)])
def test_a_threshold_does_not_change_labels(negative, positive):
    truth, doctor = np.where(ILL, positive, negative), np.where(RISK >= 0.5, positive, negative)
    compare = partial(compare_predictions, "ppv", truth, pos_label=positive, threshold=0.5, **QUICK)
    with pytest.raises(ValueError, match="holds the labels"):
        compare({"model": RISK, "doctor": doctor})
    assert compare({"model": RISK, "doctor": doctor == positive}).scores.estimate.tolist() == [0.75, 0.75]


def test_a_float32_score_at_the_threshold_is_positive():
    assert bootstrap_metric("recall", ILL, RISK.astype("f4"), threshold=0.7, **QUICK).estimate == 0.75


@pytest.mark.parametrize("metric", ["average_precision", "brier_score", "log_loss", "calibration_error"])
def test_pos_label_is_not_ignored_among_three_classes(metric):
    X, y = load_iris(return_X_y=True)
    with pytest.raises(ValueError, match="pos_label"):
        bootstrap_metric(metric, y, GaussianNB().fit(X, y).predict_proba(X), pos_label=2)


def test_a_table_says_which_metric_has_which_positive_class():
    printed = repr(bootstrap_metric(["roc_auc", "average_precision"], ILL + 1, RISK, **QUICK))
    assert "Positive class: 2, for 'roc_auc'." in printed
    assert "Positive class: 1, for 'average_precision'." in printed


def test_the_columns_of_a_design_are_not_ranked_as_models():
    seed, item = np.indices((5, 20)).reshape(2, -1)
    table = pd.DataFrame({"seed": seed, "item": item, "a": RISK + seed, "b": ILL})
    named = compare_scores(table, groups=["seed", "item"], **QUICK).scores
    given = compare_scores(table, groups=[table.seed, table["item"]], **QUICK).scores
    assert list(named.names) == list(given.names) == ["a", "b"]
    np.testing.assert_array_equal(named.replicates, given.replicates)


def test_the_other_class_s_probabilities_are_noted():
    report = partial(bootstrap_metric, "roc_auc", DIAGNOSIS, pos_label="disease", **QUICK)
    assert "column 0 of predict_proba" in " ".join(repr(report(1 - RISK)).split())
    assert "Note" not in repr(report(RISK))


def test_a_ratio_is_not_tested_against_zero_in_silence():
    lift = bootstrap_metric("ratio", ILL, RISK, by=np.arange(100) < 50, **QUICK).ratio(True, False)
    with pytest.warns(BootstrapWarning, match=r"use pvalue\(1\)"):
        lift.pvalue()
    assert lift.pvalue(1) > 0.5
