"""Layer 5: one file for each scheme, saying only how to draw."""
