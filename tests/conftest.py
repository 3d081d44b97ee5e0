import os
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from matplotlib import pyplot

matplotlib.use("Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Published data sets and tables have their own licences, so they are kept outside the repository.
REFERENCE = Path(os.environ.get("SKBOOT_REFERENCE", Path(__file__).parents[2] / "shared"))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def published():
    def read(name, folder="data"):
        path = REFERENCE / folder / f"{name}.csv"
        if not path.exists():
            pytest.skip(f"{folder}/{name}.csv is not under SKBOOT_REFERENCE")
        return pd.read_csv(path)

    return read
