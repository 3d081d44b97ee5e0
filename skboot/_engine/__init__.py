"""Layer 4: seeds, batches, joblib and progress, and the passes over resamples that use them."""
