"""Layer 5, ahead of the resamplers: how scikit-learn models are refitted, asked and scored."""
