"""A cross-validated ranking pools the folds, yet must agree with the folds' own scores."""

import numpy as np
import pytest
from scipy import special
from sklearn.discriminant_analysis import QuadraticDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.tree import DecisionTreeClassifier

from skboot import bootstrap_cv


class Chances(LogisticRegression):
    """Without decision_function, which scorers would prefer."""

    decision_function = property()

    def predict_proba(self, X):
        chance = special.expit(X @ self.coef_[0] + self.intercept_)
        return np.column_stack([1 - chance, chance])


def rows(seed, outlier):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(250, 3))
    y = rng.random(250) < special.expit(1.5 * X[:, 0] - 0.6)
    if outlier:
        X[:, 1] = rng.lognormal(0, 2.5, 250)
        X[0, 1] = 1e5
    return X, y


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("model", "outlier"),
    [
        pytest.param(DecisionTreeClassifier(max_depth=3, random_state=0), False, id="some pure leaves"),
        pytest.param(KNeighborsClassifier(15, weights="distance"), False, id="recalls its rows"),
        pytest.param(GaussianNB(), True, id="outlier in probabilities"),
        pytest.param(QuadraticDiscriminantAnalysis(reg_param=0.01), True, id="outlier in scores"),
        pytest.param(Chances(C=1e-5), False, id="the prevalence sets the origin"),
    ],
)
def test_the_pooled_auc_is_that_of_the_folds(model, outlier):
    shifts = []
    for seed in range(8):
        X, y = rows(seed, outlier)
        settings = {"scoring": "roc_auc", "cv": StratifiedKFold(5, shuffle=True, random_state=seed)}
        result = bootstrap_cv(model, X, y, n_resamples=199, random_state=seed, **settings)
        shifts.append(
            (result.estimate - cross_val_score(model, X, y, **settings).mean()) / result.standard_error
        )
    # The folds compare a fifth of the pairs, which adds noise of about 0.2 standard errors to each shift.
    # A bias of 0.4 takes two points from the coverage of a 95% interval.
    assert np.sqrt(np.mean(np.square(shifts))) < 0.4
