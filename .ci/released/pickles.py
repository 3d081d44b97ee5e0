"""Record a release's pickles and their answers, or check today's: pickles.py record|check FILE [VERSION].

Each specimen is pickled fresh, and again once it has been used, since results keep what they compute.
"""

import importlib
import inspect
import io
import pickle
import pkgutil
import re
import sys
import traceback
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from answers import CORRECTABLE, questions, show
from releases import CORRECTIONS
from specimens import specimens

import skboot

# Classes whose instances last only for one call, so that no pickle of a user's can name them.
TRANSIENT = {
    *("batch.Batch", "batch.Log", "batch._Missing", "statistic.Bound", "statistic.Ready", "kernel.Prior"),
    *("combined.BySubgroup", "combined.OnParts", "combined.Several", "compare._OneEach", "scorers.Scored"),
    *("kaplan_meier.Curve", "evidence.Pivots", "jackknife.Jackknife", "poisson._Tables", "execution._Bar"),
    *("tally.Reading", "bins._BinnedQuantile", "arguments.Resampling", "copula_families.Family"),
    *("refits.Refits", "responses.Recorded", "responses._Replay", "search._Winner", "coverage._Trials"),
    *("population.Observed", "population.Simulated", "named.Decider", "named.NamedTest"),
    *("table.Table", "display.Display"),
}


def ask(name: str, thing) -> dict:
    """The answers by question. A question that is refused has none."""
    answers = {}
    for question, answer in questions(name, thing):
        try:
            answers[question] = answer()
        except (ValueError, TypeError) as error:
            answers[question] = error
    return answers


class Noting(pickle.Unpickler):
    """Notes the classes and functions that a pickle names."""

    def __init__(self, pickled: bytes, named: set):
        super().__init__(io.BytesIO(pickled))
        self.named = named

    def find_class(self, module, name):
        found = super().find_class(module, name)
        if inspect.isclass(found):
            self.named.update(found.__mro__)
        return found


def all_classes() -> set[type]:
    modules = [importlib.import_module(own.name) for own in pkgutil.walk_packages(skboot.__path__, "skboot.")]
    return {
        own
        for module in modules
        for own in vars(module).values()
        if inspect.isclass(own) and own.__module__ == module.__name__ and not issubclass(own, Exception)
    }


def record(path: Path) -> bool:
    things, named, records = specimens(), set(), []
    fresh = {name: pickle.dumps(thing) for name, thing in things.items()}
    for name, pickled in fresh.items():
        thing = Noting(pickled, named).load()
        answers = {key: own for key, own in ask(name, thing).items() if not isinstance(own, Exception)}
        show(thing, plotted=False)
        used = pickle.dumps(thing)
        Noting(used, named).load()
        records += [(name, "fresh", pickled, answers), (name, "used", used, answers)]
    path.write_bytes(pickle.dumps(records))
    classes = all_classes()
    unnamed = {f"{own.__module__.rpartition('.')[2]}.{own.__name__}" for own in classes - named}
    missed = sorted(unnamed - TRANSIENT)
    if missed:
        print(f"BROKEN No specimen's pickle names {', '.join(missed)}. Add one, or add to TRANSIENT.")
    print(f"Pickles: they name {len(classes & named)} classes, and {len(unnamed & TRANSIENT)} are transient.")
    return not missed


def same(released, today, rounding: float = 0.0) -> bool:
    if isinstance(released, dict):
        return isinstance(today, dict) and same(list(released.items()), list(today.items()), rounding)
    if isinstance(released, list | tuple):
        is_alike = isinstance(today, list | tuple) and len(released) == len(today)
        return is_alike and all(same(*pair, rounding) for pair in zip(released, today, strict=True))
    released, today = np.asarray(released), np.asarray(today)
    if released.dtype.kind == today.dtype.kind == "f" and released.shape == today.shape:
        return np.allclose(released, today, rtol=rounding, atol=0, equal_nan=True)
    return np.array_equal(released, today)


def correction_of(title: str, version: str):
    if title.endswith(CORRECTABLE):
        for correction in CORRECTIONS:
            if version in correction.versions and re.search(correction.answers, title):
                return correction
    return None


def check(path: Path, version: str) -> bool:
    records, broken, excused = pickle.loads(path.read_bytes()), [], Counter()
    for name, state, pickled, released in records:
        try:
            thing = pickle.loads(pickled)
            today = ask(name, thing)
            show(thing, plotted=state == "fresh")
        except Exception:
            broken.append(f"{name} ({state})\n{traceback.format_exc(limit=-1)}")
            continue
        for question, was in released.items():
            title, now = f"{name} ({state}) / {question}", today.get(question, LookupError("no answer"))
            # A default interval is worked out afresh, and its sums may be added in another order.
            rounding = 1e-14 if title.endswith(CORRECTABLE) else 0.0
            if not isinstance(now, Exception) and same(was, now, rounding):
                continue
            if not isinstance(now, Exception) and (correction := correction_of(title, version)):
                excused[correction] += 1
            else:
                broken.append(f"{title}\n    was {was!r:.150}\n    now {now!r:.150}")
    for line in broken:
        print("BROKEN", line)
    for correction in CORRECTIONS:
        if version in correction.versions:
            print(f"Corrected, {excused[correction]} answers: {correction.reason}")
    count = sum(len(released) for *_, released in records)
    print(f"Pickles: {len(records)} pickles with {count:,} answers, {len(broken)} broken.")
    return not broken


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    action, path = sys.argv[1], Path(sys.argv[2])
    sys.exit(not (record(path) if action == "record" else check(path, sys.argv[3])))
