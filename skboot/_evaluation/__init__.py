"""Layer 6: intervals for metrics and models."""
