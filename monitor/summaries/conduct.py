"""How the trial is going in each arm: who was randomised, left, was treated and died."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from monitor.arrays import Flags, Ints
from monitor.data.partial_dates import NEVER
from monitor.data.roster import NO_ARM, ArmBy, Roster
from monitor.data.safety import LoadedSafety
from monitor.record import Record
from monitor.summaries.labels import label


class ArmConduct(Record):
    """A count is None where no file tells it."""

    # None for an arm that is not compared.
    role: Literal["control", "treatment"] | None
    # By the planned arm.
    randomised: int
    left: dict[str, int] | None
    deaths_untreated: int | None
    # By the treatment received, as far as `arm_by` says that the files tell it.
    arm_by: ArmBy = "received"
    treated: int
    deaths: int | None
    with_event: int | None
    hys_law: int | None


@dataclass(frozen=True)
class Dead:
    """Who had died by the cut-off, in order, and numbered as the subjects of events are."""

    subjects: Ints

    def within(self, roster: Roster) -> Flags:
        return np.isin(np.arange(len(roster.id)), self.subjects)


def who_died(roster: Roster, events: LoadedSafety | None, cutoff: date | None) -> Dead | None:
    """Anyone whom any file records as dead, unless that was certainly after the cut-off.

    A date of death settles it. Without one, a fatal event counts from its onset, and any other
    record counts unless the subject was in the trial, or their fatal event began, later.
    """
    if roster.deaths is None and not (events and events.tells_deaths):
        return None
    none = np.zeros(len(roster.id), bool)
    recorded, day, fatal = none, np.full(len(none), NEVER), none
    alive = none if roster.seen_later is None else roster.seen_later
    for told in (roster.deaths, events and events.deaths):
        if told:
            recorded, day = recorded | told.recorded, np.fmin(day, told.day)
    if events:
        fatal, alive = events.fatal_by_cutoff, alive | events.fatal_later
    undated = fatal | (recorded & ~alive & ~roster.to_come)
    dead = np.where(np.isnat(day), undated, day <= (np.datetime64(cutoff) if cutoff else day))
    unknown = [events.unknown_dead] if events else []
    return Dead(np.concatenate([np.flatnonzero(dead), *unknown]))


def group_names(roster: Roster) -> list[str]:
    return [label(arm) for arm in roster.arms] or ["all subjects"]


def describe_conduct(
    roster: Roster, dead: Dead | None, events: LoadedSafety | None, hys_law: Flags | None
) -> dict[str, ArmConduct]:
    size, everyone = len(roster.id), np.ones(len(roster.id), bool)
    affected = np.isin(np.arange(size), events.events.subject) if events else None
    died = dead.within(roster) if dead else None
    untreated = None if died is None else died & (roster.actual == NO_ARM)

    def count(flags: Flags | None, arms: Ints, arm: int) -> int | None:
        return None if flags is None else int((flags & (arms == arm)).sum())

    def left(arm: int) -> dict[str, int] | None:
        if roster.left is None:
            return None
        return dict(Counter(map(label, filter(None, roster.left[roster.planned == arm]))))

    roles = dict(enumerate(("control", "treatment"))) if roster.compared else {}
    return {
        name: ArmConduct(
            role=roles.get(arm),
            randomised=count(everyone, roster.planned, arm),
            left=left(arm),
            deaths_untreated=count(untreated, roster.planned, arm),
            arm_by=roster.arm_by,
            treated=count(everyone, roster.actual, arm),
            deaths=count(died, roster.actual, arm),
            with_event=count(affected, roster.actual, arm),
            hys_law=count(hys_law, roster.actual, arm),
        )
        for arm, name in enumerate(group_names(roster))
    }
