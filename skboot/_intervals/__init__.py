"""Layer 3: pure functions from replicates to interval ends and p-values."""
