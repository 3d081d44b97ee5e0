"""F1 over a file that is read in chunks, and is never held whole. Needs pandas."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from skboot import StreamingBootstrap

with tempfile.TemporaryDirectory() as folder:
    path, rng = Path(folder, "predictions.csv"), np.random.default_rng(0)
    fraud = rng.random(300_000) < 0.02
    pd.DataFrame({"fraud": fraud, "flagged": fraud ^ (rng.random(len(fraud)) < 0.01)}).to_csv(path)

    stream = StreamingBootstrap("f1", random_state=0)
    for chunk in pd.read_csv(path, chunksize=50_000):
        stream.partial_fit(chunk["fraud"], chunk["flagged"])
    print(stream.distribution())
