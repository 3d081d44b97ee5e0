"""Layer 6: bagged models, with intervals for their predictions and parameters."""
