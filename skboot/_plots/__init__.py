"""Layer 7: displays of results. Importing any module here imports matplotlib."""
