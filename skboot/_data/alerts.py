"""The one warning class, and how it is raised."""

import os
import sys
import warnings
from types import FrameType
from typing import SupportsInt

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class BootstrapWarning(UserWarning):
    """A result was computed, but it may mislead. The message says why, and what to do.

    Examples
    --------
    Make every such warning an error:

    >>> import warnings
    >>> from skboot import BootstrapWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", BootstrapWarning)
    """


def warn(message: str, category: type[Warning] = BootstrapWarning) -> None:
    """Warn, pointing at the first line outside skboot."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def plural(count: SupportsInt, noun: str) -> str:
    """A count with its noun: "1 row", "1,200 rows"."""
    return f"{int(count):,} {noun}{'' if count == 1 else 's'}"


def listing(values: object, most: int = 6) -> str:
    """The first few of some values, for a message."""
    items = values.tolist() if hasattr(values, "tolist") else list(values)  # type: ignore[call-overload]
    return ", ".join(map(repr, items[:most])) + (", ..." if len(items) > most else "")
