"""Each patient has several scans, so resample patients. Treating scans as independent claims too much."""

import numpy as np

from skboot import bootstrap_metric

rng = np.random.default_rng(0)
patient = np.repeat(np.arange(60), 8)
ill = (rng.random(60) < 0.4)[patient]
score = 1.2 * ill + rng.normal(size=60)[patient] + rng.normal(scale=0.5, size=len(patient))

print("By patient", bootstrap_metric("roc_auc", ill, score, groups=patient, random_state=0), sep="\n")
print("\nBy scan (too narrow)", bootstrap_metric("roc_auc", ill, score, random_state=0), sep="\n")
