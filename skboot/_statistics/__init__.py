"""Layer 2: one interface for "a number from a resample", and the batch code behind it."""
