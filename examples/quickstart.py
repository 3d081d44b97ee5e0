"""Train a pipeline, and put intervals on its AUC, its F1 and a cost of your own."""

import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skboot import bootstrap_metric, bootstrap_score

X, benign = load_breast_cancer(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X[:, :4], 1 - benign, test_size=0.4, random_state=0)
model = make_pipeline(StandardScaler(), LogisticRegression()).fit(X_train, y_train)

print(bootstrap_score(model, X_test, y_test, scoring=["roc_auc", "f1"], random_state=0), end="\n\n")


def cost_per_patient(y_true, y_pred):
    """A missed tumour costs five times as much as a false alarm."""
    return np.mean(5 * (y_true > y_pred) + (y_true < y_pred))


print(bootstrap_metric(cost_per_patient, y_test, model.predict(X_test), random_state=0))
