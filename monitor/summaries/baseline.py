"""The table of baseline characteristics."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.arrays import Flags
from monitor.endpoints.description import Spread, spread
from monitor.record import Record
from monitor.summaries.labels import label

MOST_LEVELS = 20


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
