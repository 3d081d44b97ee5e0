"""Layer 1: check the input once, and take rows from any container."""
