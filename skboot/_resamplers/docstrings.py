"""Entries that many docstrings share."""

from collections.abc import Mapping
from typing import TypeVar

T = TypeVar("T")

COMMON = {
    "condense": """condense : bool, default=True
        From 5,000 rows, let a known statistic draw a few bins of rows exactly and the small remainder from a
        normal law, where a bound keeps the result within 0.001 of the exact law. False is always exact.""",
    "common": """n_resamples : int, default=1999
        How many resamples to draw.
    nan_policy : {"propagate", "omit", "raise"}, default="propagate"
        Hand incomplete rows on as they are, drop them, or refuse them in `fit`.
    random_state : None, int, Generator or RandomState, default=None
        The same seed gives the same resamples, whatever `n_jobs`.
    n_jobs : int, default=None
        Workers, through joblib. None is 1 unless `joblib.parallel_config` says otherwise; -1 is all cores.
    progress : "auto" or bool, default="auto"
        "auto" shows a bar on a terminal or in a notebook, once the work has taken two seconds.""",
}


def fill_docstring(documented: T, entries: Mapping[str, str]) -> T:
    """Replace each {name} in a docstring by its entry."""
    for name, entry in entries.items():
        text = documented.__doc__ or ""
        indent = "\n    " if f"\n    {{{name}}}" in text else "\n"  # Python 3.13 dedents docstrings
        documented.__doc__ = text.replace(f"{{{name}}}", entry.replace("\n    ", indent)) or None
    return documented
