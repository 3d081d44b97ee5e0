"""Layer 6: the bootstrap of data that comes in chunks."""
