"""Print pip constraints that pin every dependency to the oldest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["plot"], *extras["dask"]):
    print(re.sub(r"\[.*\]", "", requirement).replace(">=", "=="))
print("pyarrow<18")  # Dask needs it, and the newest needs NumPy 2
