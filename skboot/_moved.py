"""Where the classes and functions that old pickles name are now.

A pickle names each one by the module that held it. To move one, add its new module to the old one's row.
"""

import importlib
import sys
from functools import partial
from types import ModuleType
from typing import Any

# old module: the modules that now hold what has left it. A folder that is gone needs a row too.
MOVED: dict[str, tuple[str, ...]] = {
    "_engine.probes": ("_engine.row_probe",),
    "_evaluation.comparison": ("_results.comparison",),
    "_resamplers.balanced": ("_resamplers.numerics.balanced",),
    "_resamplers.base": ("_resamplers.rows", "_resamplers.users_scheme"),
    "_resamplers.block_length": ("_resamplers.numerics.block_length",),
    "_resamplers.censored_law": ("_resamplers.numerics.censored_law",),
    "_resamplers.copula_families": ("_resamplers.numerics.copula_families",),
    "_resamplers.gaps": ("_resamplers.numerics.gaps",),
    "_resamplers.multinomial": ("_resamplers.numerics.multinomial",),
    "_streaming": (),
    "_streaming.bootstrap": ("_resamplers.streaming",),
}


def keep_old_names() -> None:
    """Call it last in importing the package: an old module that is not loaded by then is taken as gone."""
    for old in MOVED:
        name = f"{__package__}.{old}"
        module = sys.modules.setdefault(name, ModuleType(name))
        vars(module)["__getattr__"] = partial(_find, old)


def _find(old: str, name: str) -> Any:
    if not name.startswith("__"):  # such as __file__, which tools ask of every module
        for new in MOVED[old]:
            contents = vars(importlib.import_module(f".{new}", __package__))
            if name in contents:
                return contents[name]
    raise AttributeError(f"module '{__package__}.{old}' has no attribute {name!r}")
