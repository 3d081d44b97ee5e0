"""A corpus's word error rate: all edits over all words, with speakers as the units that were sampled."""

import numpy as np
import pandas as pd

from skboot import EfronBootstrap
from skboot.statistics import from_sums

rng = np.random.default_rng(0)
speaker, words = rng.integers(40, size=600), 1 + rng.poisson(12, 600)
difficulty = rng.beta(2, 18, 40)[speaker]
utterances = pd.DataFrame({"speaker": speaker, "words": words})
utterances["old"], utterances["new"] = rng.binomial(words, [difficulty, 0.85 * difficulty])  # edits


def word_error_rate(system):
    return from_sums(lambda rows: (rows[system], rows["words"]), lambda edits, words: edits / words)


boot = EfronBootstrap(random_state=0).fit(utterances, groups="speaker")
rates = boot.distribution({"old": word_error_rate("old"), "new": word_error_rate("new")})
print(rates)
print(rates.ratio("new", "old"))
