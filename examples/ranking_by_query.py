"""A search engine's mean reciprocal rank: one score for each query, averaged over the queries."""

import numpy as np
import pandas as pd

from skboot import EfronBootstrap
from skboot.statistics import per_group

rng = np.random.default_rng(0)
relevant = np.tile(np.arange(10) < 2, 80)
results = pd.DataFrame({"query": np.repeat(np.arange(80), 10), "relevant": relevant})
results["score"] = relevant + rng.normal(size=800)


def reciprocal_rank(rows):
    ranked = rows.sort_values("score", ascending=False)["relevant"].to_numpy()
    return 1 / (1 + ranked.argmax()) if ranked.any() else 0.0


boot = EfronBootstrap(random_state=0).fit(results, groups="query")
print(boot.distribution(per_group(reciprocal_rank)))
