"""The groups of checks in `references/`, and the values pinned beside them."""

import importlib
import pkgutil
import tomllib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from inspect import getfile
from pathlib import Path
from typing import TypeAlias

from monitor.validation import references
from monitor.validation.check import Check, Disagreement

Group: TypeAlias = Callable[[], Iterable[Check]]


def groups(full: bool = False) -> list[Group]:
    found: list[Group] = []
    for name in sorted(module.name for module in pkgutil.iter_modules(references.__path__)):
        module = importlib.import_module(f"{references.__name__}.{name}")
        found += [*getattr(module, "QUICK", ()), *(getattr(module, "FULL", ()) if full else ())]
    return found


def checks_of(group: Group) -> Iterator[Check]:
    """The group's checks, each with its known disagreement. A pin with no check is an error."""
    path = Path(getfile(group)).with_suffix(".toml")
    known = tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    pins = {
        name: Disagreement(kind=entry["kind"], reason=entry["reason"], pinned=value)
        for entry in known.get(group.__name__, ())
        for name, value in entry["pinned"].items()
    }
    for check in group():
        yield replace(check, disagreement=pins.pop(check.name, check.disagreement))
    if pins:
        raise LookupError(f"{path.name} pins what was not checked: {'; '.join(pins)}")
