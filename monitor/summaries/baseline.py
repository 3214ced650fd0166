"""The table of baseline characteristics."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.arrays import Flags, Floats
from monitor.record import Record
from monitor.summaries.labels import label

MOST_LEVELS = 20


class Spread(Record):
    """A summary of some numbers. `sd` is None for a single one."""

    n: int
    mean: float
    sd: float | None
    median: float
    quartiles: tuple[float, float]
    range: tuple[float, float]


class Level(Record):
    """By arm, the subjects with this value, and their share of those with any value."""

    # None stands for all the rarer values, in a column with more than `MOST_LEVELS`.
    name: str | None
    subjects: list[int]
    share: list[float | None]


class Characteristic(Record):
    """A baseline column: `numbers` for each arm (None without values), or `levels` for text."""

    name: str
    missing: list[int]
    numbers: list[Spread | None] | None = None
    levels: list[Level] | None = None


def spread(values: Floats) -> Spread | None:
    values = values[np.isfinite(values)]
    if len(values) == 0:
        return None
    least, lower, median, upper, most = _quartiles(np.sort(values))
    # Scaling keeps the squares of huge values finite.
    size = max(-least, most, 1.0)
    return Spread(
        n=len(values),
        mean=float((values / size).mean()) * size,
        sd=float((values / size).std(ddof=1)) * size if len(values) > 1 else None,
        median=median,
        quartiles=(lower, upper),
        range=(least, most),
    )


def _quartiles(ordered: Floats) -> list[float]:
    places = np.linspace(0, len(ordered) - 1, 5)
    return np.interp(places, np.arange(len(ordered)), ordered).tolist()


def characteristic(name: str, values: NDArray[Any], arms: Sequence[Flags]) -> Characteristic:
    if values.dtype.kind == "f":
        return Characteristic(
            name=label(name),
            missing=[int(np.isnan(values[arm]).sum()) for arm in arms],
            numbers=[spread(values[arm]) for arm in arms],
        )
    tallies = [Counter(values[arm].tolist()) for arm in arms]
    missing = [tally.pop("", 0) for tally in tallies]
    return Characteristic(name=label(name), missing=missing, levels=_levels(tallies))


def _levels(tallies: list[Counter[str]]) -> list[Level]:
    pooled: Counter[str] = sum(tallies, Counter())
    names = list(pooled)
    if len(names) > MOST_LEVELS:
        # A value of one subject's own in such a column may well identify them.
        shared = (name for name in names if pooled[name] > 1)
        names = sorted(shared, key=lambda name: (-pooled[name], name))[:MOST_LEVELS]
    totals = [tally.total() for tally in tallies]
    levels = [_level(label(name), [t[name] for t in tallies], totals) for name in sorted(names)]
    rest = [tally.total() - sum(tally[name] for name in names) for tally in tallies]
    return [*levels, _level(None, rest, totals)] if any(rest) else levels


def _level(name: str | None, subjects: list[int], totals: list[int]) -> Level:
    share = [n / total if total else None for n, total in zip(subjects, totals, strict=True)]
    return Level(name=name, subjects=subjects, share=share)
