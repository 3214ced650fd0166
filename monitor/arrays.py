"""Values that belong to one trial or to many.

A live look passes floats. A simulation passes arrays with an element per trial, and leaves what
all its trials share as floats. Code written with numpy's broadcasting serves both.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Num: TypeAlias = Any
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]

T = TypeVar("T")


def take(value: T, rows: Ints | Flags | int) -> T:
    """The same structure, with only these rows of every array in it."""
    held: Any = value
    if isinstance(held, np.ndarray) and held.ndim:
        held = held[rows]
    elif isinstance(held, dict):
        held = {key: take(item, rows) for key, item in held.items()}
    elif type(held) in (list, tuple):
        held = type(held)(take(item, rows) for item in held)
    elif dataclasses.is_dataclass(held) and not isinstance(held, type):
        fields = (field.name for field in dataclasses.fields(held) if field.init)
        held = dataclasses.replace(held, **{f: take(getattr(held, f), rows) for f in fields})
    return held


def by_distinct(keys: Sequence[Num], compute: Callable[[int], Sequence[float]]) -> list[Num]:
    """Run scalar code once for each distinct combination of `keys`, and spread its results.

    `compute` is given a row at which the combination occurs, to pass to `take`.
    """
    varying = [key for key in keys if np.ndim(key) and (key != key[0]).any()]
    if not varying:
        return list(compute(0))
    table = np.column_stack(varying)
    _, first, inverse = np.unique(table, axis=0, return_index=True, return_inverse=True)
    return list(np.array([compute(int(row)) for row in first])[inverse.ravel()].T)


def plain(value: Any) -> Any:
    """The same structure in JSON's types. A number that is not finite becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    return value.isoformat() if hasattr(value, "isoformat") else value
