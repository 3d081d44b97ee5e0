"""Poisson replicates from one pass over chunks of rows, in a state that does not grow with them."""
