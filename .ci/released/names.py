"""Record a release's public names, or check that today's code has them: names.py record|check FILE.

Results are described through specimens, since their classes and their fitted attributes have no public name.
"""

import inspect
import json
import sys
import warnings
from pathlib import Path

from specimens import specimens

import skboot
from skboot._statistics.registry import NAMES

PROTOCOLS = ("__array__", "__call__", "__getitem__", "__iter__", "__len__", "_repr_html_")


def arguments(function) -> dict[str, str]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # written in C
        return {}
    described = {}
    for place, parameter in enumerate(parameters):
        kind = parameter.kind.description
        if parameter.kind <= parameter.POSITIONAL_OR_KEYWORD:
            kind += f" at {place}"
        if parameter.default is not parameter.empty:
            kind += f", default {parameter.default!r}"
        elif parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            kind += ", required"
        described[parameter.name] = kind
    return described


def of_callable(title: str, kind: str, function) -> dict[str, str]:
    return {title: kind} | {f"{title}({name})": own for name, own in arguments(function).items()}


def of_members(title: str, thing) -> dict[str, str]:
    described = {}
    for name in dir(thing):
        if name in PROTOCOLS:
            described[f"{title}.{name}"] = "protocol"
        elif not name.startswith("_"):
            try:
                member = getattr(thing, name)
            except (AttributeError, TypeError, ValueError):  # a property that fails is as good as gone
                continue
            if inspect.isfunction(member) or inspect.ismethod(member):
                described |= of_callable(f"{title}.{name}", "method", member)
            else:
                described[f"{title}.{name}"] = "attribute"
    return described


def describe() -> dict[str, str]:
    described = {f"the statistic {name!r}": "name" for name in NAMES}
    for module in (skboot, skboot.npi, skboot.statistics):
        for name in module.__all__:
            title, thing = f"{module.__name__}.{name}", getattr(module, name)
            if inspect.isclass(thing):
                described |= of_callable(title, "class", thing) | of_members(title, thing)
            elif callable(thing):
                described |= of_callable(title, "function", thing)
    results = specimens()
    for name, result in results.items():
        described |= of_members(f"[{name}]", result)
    for name in ("distribution: mean of values", "comparison: accuracy", "test: one mean", "coverage study"):
        described |= of_members(f"[{name}].plot()", results[name].plot())
    return described | of_members("[a finding]", results["findings"][0])


def differences(released: dict[str, str], today: dict[str, str]) -> list[str]:
    found = [
        f"{name} was: {kind}. Now: {today.get(name, 'gone')}."
        for name, kind in released.items()
        if today.get(name) != kind
    ]
    for name, kind in today.items():
        if name not in released and kind.endswith("required") and name.rpartition("(")[0] in released:
            found.append(f"{name} is new, and has no default.")
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    action, record = sys.argv[1], Path(sys.argv[2])
    if action == "record":
        record.write_text(json.dumps(describe()))
    else:
        released = json.loads(record.read_text())
        broken = differences(released, describe())
        for line in broken:
            print("BROKEN", line)
        print(f"Names: {len(released):,} names, attributes and arguments, {len(broken)} broken.")
        sys.exit(bool(broken))
