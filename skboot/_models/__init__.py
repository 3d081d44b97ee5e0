"""Layer 5, beside the resamplers: how scikit-learn models are refitted, asked for predictions and scored."""
