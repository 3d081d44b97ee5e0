"""Layer 6: hypothesis tests, and the probability that their decisions would recur."""
