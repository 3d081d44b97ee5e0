"""Layer 4: the distribution and the interval, and how results are shown."""
