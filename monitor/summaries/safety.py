"""Adverse events by arm. These are descriptions: they spend no alpha and test nothing."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.arrays import Flags, Ints
from monitor.data.roster import NO_ARM, Roster
from monitor.data.subjects import AdverseEvents
from monitor.endpoints.description import Z_95
from monitor.record import Record
from monitor.summaries.conduct import Dead, group_names
from monitor.summaries.labels import label

MOST_ROWS = 100
SEVERE_GRADE = 3
FATAL = "Fatal"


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
    # Of the subjects treated, with Wilson's interval. None for an empty arm.
    risk: list[Risk | None]
    # Treatment less control, with Newcombe's interval. None without two arms.
    difference: Risk | None
    # Those in no arm: the subject is unknown, or is not recorded as treated.
    unplaced_subjects: int = 0
    unplaced_events: int = 0


class SafetyTable(Record):
    """The rows with the most subjects first, and how many rarer ones are left out."""

    rows: list[SafetyRow]
    omitted: int


class SafetyDescription(Record):
    # Control, treatment, and then any others.
    arms: list[str]
    # Those treated, by the treatment received.
    enrolled: list[int]
    # Any, serious, severe and fatal events. Without grades there is no row for severe ones.
    # A last row has all deaths, if they are not just those of the fatal events.
    overview: list[SafetyRow]
    body_systems: SafetyTable
    terms: SafetyTable
    # Listed apart, so that a rare grave event is never crowded out by common mild ones.
    serious_terms: SafetyTable
    fatal_terms: SafetyTable
    # Of subjects with no fatal event in these tables. None if there are none.
    other_deaths: SafetyRow | None = None
    # False if no column could mark an event as fatal, so that a count of 0 says nothing.
    tells_fatal: bool = True
    # From the file's rows to the events counted.
    flow: tuple[tuple[str, int], ...] = ()

    @property
    def death_rows(self) -> list[SafetyRow]:
        return [*self.fatal_terms.rows, *filter(None, [self.other_deaths])]


def describe_safety(
    roster: Roster, events: AdverseEvents, dead: Dead | None = None
) -> SafetyDescription:
    tally = _Tally(roster, events.subject)
    every = np.ones(len(events.subject), dtype=bool)
    kinds = {"Any adverse event": every, "Serious": events.serious}
    if not np.isnan(events.grade).all():
        kinds[f"Severe (grade {SEVERE_GRADE} or more)"] = events.grade >= SEVERE_GRADE
    kinds[FATAL] = events.fatal
    terms, systems = _Coded(events.term), _Coded(events.body_system)
    overview = [tally.row(name, rows) for name, rows in kinds.items()]
    other_deaths = None
    if dead is not None:
        fatal = np.unique(events.subject[events.fatal])
        if not np.array_equal(dead.subjects, fatal):
            overview.append(tally.of_subjects("Death, of any cause", dead.subjects))
        if len(others := np.setdiff1d(dead.subjects, fatal)):
            other_deaths = tally.of_subjects("Death with no fatal event here", others)
    return SafetyDescription(
        arms=group_names(roster),
        enrolled=tally.enrolled,
        overview=overview,
        other_deaths=other_deaths,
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
    def __init__(self, roster: Roster, subject: Ints) -> None:
        self._roster, self._subject = roster, subject
        self.enrolled = self._by_arm(np.arange(len(roster.id)))[0]

    def _by_arm(self, who: Ints) -> tuple[list[int], int]:
        """How many are in each arm, and how many in none."""
        arms = self._roster.actual[who[who < len(self._roster.id)]]
        counts = np.bincount(arms[arms != NO_ARM], minlength=self._roster.groups).tolist()
        return counts, len(who) - sum(counts)

    def row(self, name: str, rows: Flags, body_system: str | None = None) -> SafetyRow:
        return self.of_subjects(name, self._subject[rows], body_system)

    def of_subjects(self, name: str, who: Ints, body_system: str | None = None) -> SafetyRow:
        """`who` has a subject for each event."""
        subjects, unplaced_subjects = self._by_arm(np.unique(who))
        events, unplaced_events = self._by_arm(who)
        risk = [wilson(x, n) if n else None for x, n in zip(subjects, self.enrolled, strict=True)]
        known = [arm for arm in risk[:2] if arm and self._roster.compared]
        return SafetyRow(
            name=label(name),
            body_system=label(body_system) if body_system else None,
            subjects=subjects,
            events=events,
            risk=risk,
            difference=newcombe(*known) if len(known) == 2 else None,
            unplaced_subjects=unplaced_subjects,
            unplaced_events=unplaced_events,
        )

    def table(self, column: _Coded, rows: Flags, systems: _Coded | None = None) -> SafetyTable:
        size = int(self._subject.max(initial=0)) + 1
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
