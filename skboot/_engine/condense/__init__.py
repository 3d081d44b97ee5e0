"""Resamples whose cost does not grow with the rows. docs/condensing.md gives the method and its evidence."""
