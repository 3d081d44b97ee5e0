"""Names that old pickles hold are found where they are now."""

import importlib
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import skboot
from skboot._moved import MOVED

ROOT = Path(skboot.__file__).parent
MOVES = [(old, new) for old, homes in MOVED.items() for new in homes]


def pickle_naming(module, name):
    return f"cskboot.{module}\n{name}\n.".encode()


def defined_in(module):
    contents = vars(importlib.import_module(f"skboot.{module}"))
    return {
        name: thing
        for name, thing in contents.items()
        if getattr(thing, "__module__", None) == f"skboot.{module}"
    }


@pytest.mark.parametrize(("old", "new"), MOVES)
def test_an_old_name_gives_the_moved_class_or_function(old, new):
    assert defined_in(new)
    for name, thing in defined_in(new).items():
        assert pickle.loads(pickle_naming(old, name)) is thing


@pytest.mark.parametrize("old", MOVED)
def test_no_stand_in_hides_a_module_that_exists(old):
    path = ROOT.joinpath(*old.split("."))
    exists = path.with_suffix(".py").exists() or (path / "__init__.py").exists()
    assert hasattr(sys.modules[f"skboot.{old}"], "__file__") == exists


@pytest.mark.parametrize("old", MOVED)
def test_a_name_that_never_was_is_still_an_error(old):
    with pytest.raises(AttributeError, match="Nothing"):
        pickle.loads(pickle_naming(old, "Nothing"))


def test_a_pickle_from_a_folder_that_is_gone_loads_before_skboot_is_imported():
    pickled = pickle_naming("_streaming.bootstrap", "StreamingBootstrap")
    code = f"import pickle; print(pickle.loads({pickled!r}).__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "StreamingBootstrap"
