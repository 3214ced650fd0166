"""Adverse events by arm. These are descriptions: they spend no alpha and test nothing."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.arrays import Flags, Ints
from monitor.data.subjects import AdverseEvents, Subjects
from monitor.endpoints.analysis import arms_of
from monitor.endpoints.description import Z_95
from monitor.record import Record
from monitor.spec import Comparison
from monitor.summaries.labels import arm_labels, label

MOST_ROWS = 100
SEVERE_GRADE = 3


class Risk(Record):
    """A share of subjects, or a difference between two, with its 95% interval."""

    estimate: float
    lower: float
    upper: float


class SafetyRow(Record):
    """Lists are by arm. A subject counts once in a row, however many events they had."""

    name: str
    # For a term: the body system it is most often filed under.
    body_system: str | None = None
    subjects: list[int]
    events: list[int]
    # Of the subjects enrolled, with Wilson's interval. None for an empty arm.
    risk: list[Risk | None]
    # Treatment less control, with Newcombe's interval. None without two arms.
    difference: Risk | None


class SafetyTable(Record):
    """The rows with the most subjects first, and how many rarer ones are left out."""

    rows: list[SafetyRow]
    omitted: int


class SafetyDescription(Record):
    arms: list[str]
    enrolled: list[int]
    # Any, serious, severe and fatal events. Without grades there is no row for severe ones.
    overview: list[SafetyRow]
    body_systems: SafetyTable
    terms: SafetyTable
    # Listed apart, so that a rare grave event is never crowded out by common mild ones.
    serious_terms: SafetyTable
    fatal_terms: SafetyTable
    # From the file's rows to the events counted.
    flow: tuple[tuple[str, int], ...] = ()


def describe_safety(
    comparison: Comparison, subjects: Subjects, events: AdverseEvents
) -> SafetyDescription:
    tally = _Tally(arms_of(comparison, subjects), events.subject)
    every = np.ones(len(events.subject), dtype=bool)
    kinds = {"Any adverse event": every, "Serious": events.serious}
    if not np.isnan(events.grade).all():
        kinds[f"Severe (grade {SEVERE_GRADE} or more)"] = events.grade >= SEVERE_GRADE
    kinds["Fatal"] = events.fatal
    terms, systems = _Coded(events.term), _Coded(events.body_system)
    return SafetyDescription(
        arms=arm_labels(comparison, len(tally.enrolled)),
        enrolled=tally.enrolled,
        overview=[tally.row(name, rows) for name, rows in kinds.items()],
        body_systems=tally.table(systems, every),
        terms=tally.table(terms, every, systems),
        serious_terms=tally.table(terms, events.serious, systems),
        fatal_terms=tally.table(terms, events.fatal, systems),
    )


class _Coded:
    """A column of text as codes, in alphabetical order."""

    def __init__(self, column: NDArray[Any]) -> None:
        values = column.tolist()
        self.names: list[str] = sorted(set(values))
        code = {name: number for number, name in enumerate(self.names)}
        self.codes: Ints = np.array([code[value] for value in values], dtype=np.intp)


class _Tally:
    def __init__(self, arms: Sequence[Flags], subject: Ints) -> None:
        self._arms, self._subject = arms, subject
        self.enrolled = [int(arm.sum()) for arm in arms]

    def row(self, name: str, rows: Flags, body_system: str | None = None) -> SafetyRow:
        who = self._subject[rows]
        affected = np.unique(who)
        subjects = [int(arm[affected].sum()) for arm in self._arms]
        risk = [wilson(x, n) if n else None for x, n in zip(subjects, self.enrolled, strict=True)]
        known = [arm for arm in risk if arm]
        return SafetyRow(
            name=label(name),
            body_system=label(body_system) if body_system else None,
            subjects=subjects,
            events=[int(arm[who].sum()) for arm in self._arms],
            risk=risk,
            difference=newcombe(*known) if len(known) == 2 else None,
        )

    def table(self, column: _Coded, rows: Flags, systems: _Coded | None = None) -> SafetyTable:
        size = max(sum(self.enrolled), 1)
        pairs = np.unique(column.codes[rows] * size + self._subject[rows])
        codes, subjects = np.unique(pairs // size, return_counts=True)
        shown = []
        for code in codes[np.argsort(-subjects, kind="stable")[:MOST_ROWS]]:
            these = rows & (column.codes == code)
            system = systems.names[np.bincount(systems.codes[these]).argmax()] if systems else None
            shown.append(self.row(column.names[code], these, system))
        return SafetyTable(rows=shown, omitted=len(codes) - len(shown))


def wilson(affected: int, subjects: int) -> Risk:
    """The rates that the score test does not reject."""
    centre = (affected + Z_95**2 / 2) / (subjects + Z_95**2)
    half = Z_95 * math.sqrt(affected * (1 - affected / subjects) + Z_95**2 / 4)
    half /= subjects + Z_95**2
    return Risk(
        estimate=affected / subjects,
        lower=centre - half if affected > 0 else 0,
        upper=centre + half if affected < subjects else 1,
    )


def newcombe(control: Risk, treated: Risk) -> Risk:
    """The hybrid score interval: each limit combines the arms' distances to their own limits."""
    difference = treated.estimate - control.estimate
    below = math.hypot(treated.estimate - treated.lower, control.upper - control.estimate)
    above = math.hypot(treated.upper - treated.estimate, control.estimate - control.lower)
    return Risk(estimate=difference, lower=difference - below, upper=difference + above)
