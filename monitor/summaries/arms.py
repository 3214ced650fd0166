"""The trial in figures: by arm for the closed session, and pooled for the open one.

Lists by arm are in the order (control, treatment), or have one element.
"""

import math
from datetime import date

import numpy as np

from monitor.arrays import Flags
from monitor.data.subjects import Subjects, Totals
from monitor.endpoints.analysis import Sample, arms_of, groups_of, require_blind
from monitor.endpoints.statistic import Group
from monitor.record import Record
from monitor.spec import Comparison
from monitor.summaries.baseline import Characteristic, Spread, characteristic, spread
from monitor.summaries.curves import Curve, kaplan_meier, round_days, thin
from monitor.summaries.labels import arm_labels


class Outcomes(Record):
    """Of the analysed subjects. What the endpoint does not have is None."""

    # Survival and rates.
    events: int | None = None
    # Rates.
    rate: float | None = None
    # Means.
    mean: float | None = None
    sd: float | None = None
    # Survival: the curve, and the days to an event or censoring.
    curve: Curve | None = None
    days_at_risk: Spread | None = None


class Headcount(Record):
    """enrolled = analysed + missing + incomplete."""

    enrolled: int
    analysed: int
    # With no outcome by the cut-off.
    missing: int
    # With an outcome, but without a stratum or covariate.
    incomplete: int


class Arm(Headcount):
    label: str
    outcomes: Outcomes


class ArmsDescription(Record):
    arms: list[Arm]
    baseline: list[Characteristic]


class Enrolment(Record):
    """The subjects enrolled by each date."""

    dates: list[date]
    subjects: list[int]


class PooledDescription(Headcount):
    # None without entry dates.
    enrolment: Enrolment | None
    # Days from entry to the cut-off. Days to an event would tell of the outcomes.
    follow_up: Spread | None
    baseline: list[Characteristic]
    # Nothing else here depends on the outcomes' values, so the open session can drop just this.
    outcomes: Outcomes | None


def describe_arms(comparison: Comparison, sample: Sample) -> ArmsDescription:
    outcomes = _outcomes(comparison, sample)
    arms = zip(
        arm_labels(comparison, len(outcomes)),
        _headcounts(comparison, sample),
        outcomes,
        strict=True,
    )
    return ArmsDescription(
        arms=[Arm(label=name, outcomes=seen, **heads) for name, heads, seen in arms],
        baseline=_baseline(comparison, sample),
    )


def describe_pooled(
    comparison: Comparison, blind_sample: Sample, cutoff: date | None
) -> PooledDescription:
    """Without a cut-off, follow-up runs to the last date in the data."""
    require_blind(comparison, blind_sample)
    enrolment = follow_up = None
    if isinstance(blind_sample, Subjects) and blind_sample.entry is not None:
        entry = blind_sample.entry.astype("datetime64[D]")
        entry = entry[~np.isnat(entry)]
        if len(entry):
            dates, subjects = np.unique(entry, return_counts=True)
            kept = thin(len(dates))
            enrolment = Enrolment(
                dates=dates[kept].tolist(), subjects=subjects.cumsum()[kept].tolist()
            )
            end = np.datetime64(cutoff or blind_sample.last_date(), "D")
            follow_up = spread((end - entry).astype(float))
    return PooledDescription(
        **_headcounts(comparison, blind_sample)[0],
        enrolment=enrolment,
        follow_up=follow_up,
        baseline=_baseline(comparison, blind_sample),
        outcomes=_outcomes(comparison, blind_sample)[0],
    )


def _headcounts(comparison: Comparison, sample: Sample) -> list[dict[str, int]]:
    if isinstance(sample, Totals):
        rows = [(arm.n, arm.n, 0) for arm in sample.arms]
    else:
        absent = np.isnan(sample.outcome)
        rows = [
            (int(arm.sum()), int(sample.analysed[arm].sum()), int(absent[arm].sum()))
            for arm in arms_of(comparison, sample)
        ]
    return [
        {"enrolled": n, "analysed": used, "missing": missing, "incomplete": n - used - missing}
        for n, used, missing in rows
    ]


def _outcomes(comparison: Comparison, sample: Sample) -> list[Outcomes]:
    if isinstance(sample, Subjects) and comparison.endpoint.type == "survival":
        return [_survival(sample, arm) for arm in arms_of(comparison, sample)]
    summary = _mean if comparison.endpoint.type == "continuous" else _rate
    return [summary(group) for group in groups_of(comparison, sample)]


def _rate(group: Group) -> Outcomes:
    return Outcomes(events=int(group.events), rate=group.mean if group.n else None)


def _mean(group: Group) -> Outcomes:
    sd = math.sqrt(group.squares / (group.n - 1)) if group.n > 1 else None
    return Outcomes(mean=group.mean if group.n else None, sd=sd)


def _survival(subjects: Subjects, arm: Flags) -> Outcomes:
    assert subjects.time is not None
    rows = arm & subjects.analysed
    if not rows.any():
        return Outcomes(events=0)
    time, event = subjects.time[rows], subjects.outcome[rows] == 1
    ticks = round_days(float(subjects.time[subjects.analysed].max()))
    return Outcomes(
        events=int(event.sum()), curve=kaplan_meier(time, event, ticks), days_at_risk=spread(time)
    )


def _baseline(comparison: Comparison, sample: Sample) -> list[Characteristic]:
    """Of all enrolled subjects. The column of ids is not a characteristic."""
    if isinstance(sample, Totals):
        return []
    ids, arms = comparison.data and comparison.data.subject, arms_of(comparison, sample)
    columns = sample.baseline.items()
    return [characteristic(name, values, arms) for name, values in columns if name != ids]
