"""The trial in figures: by arm for the closed session, and pooled for the open one.

Lists by arm are in the order (control, treatment), or have one element.
"""

from datetime import date

import numpy as np

from monitor.data.subjects import Sample, Subjects, Totals
from monitor.endpoints.analysis import arms_of, require_blind
from monitor.endpoints.description import OutcomeSummary, Spread, spread, thin
from monitor.endpoints.interface import endpoint_type
from monitor.record import Record
from monitor.spec import Comparison
from monitor.summaries.baseline import Characteristic, characteristic
from monitor.summaries.labels import arm_labels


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
    outcomes: OutcomeSummary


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
    outcomes: OutcomeSummary | None


def describe_arms(comparison: Comparison, sample: Sample) -> ArmsDescription:
    outcomes = endpoint_type(comparison).summarise(sample)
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
        outcomes=endpoint_type(comparison).summarise(blind_sample)[0],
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


def _baseline(comparison: Comparison, sample: Sample) -> list[Characteristic]:
    """Of all enrolled subjects. The column of ids is not a characteristic."""
    if isinstance(sample, Totals):
        return []
    ids, arms = comparison.data and comparison.data.subject, arms_of(comparison, sample)
    columns = sample.baseline.items()
    return [characteristic(name, values, arms) for name, values in columns if name != ids]
