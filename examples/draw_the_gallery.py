"""Draw the picture in the README. Needs matplotlib. Give a file name to save it there."""

import sys

import matplotlib.pyplot as plt
import numpy as np
from sklearn.datasets import load_breast_cancer

from skboot import EfronBootstrap, bootstrap_curve, bootstrap_metric
from skboot.statistics import km_survival

data = load_breast_cancer()
malignant, texture = data.target == 0, data.data[:, 1]
life, limit = np.random.default_rng(0).gamma([[2], [5]], 6, size=(2, 80))

figure, axes = plt.subplots(2, 2, figsize=(10, 6.4), layout="constrained")
bootstrap_metric("roc_auc", malignant, texture, random_state=0).plot(axes[0, 0])
bootstrap_curve("roc", malignant, texture, random_state=0).plot(axes[0, 1])
metrics = ["accuracy", "precision", "recall", "specificity", "f1"]
bootstrap_metric(metrics, malignant, texture > 20, random_state=0).plot(axes[1, 0])
patients = EfronBootstrap(random_state=0).fit(np.minimum(life, limit), life < limit)
patients.distribution(km_survival(np.linspace(0, 18, 100))).plot(axes[1, 1])

if len(sys.argv) > 1:
    figure.savefig(sys.argv[1], dpi=100)
else:
    plt.show()
