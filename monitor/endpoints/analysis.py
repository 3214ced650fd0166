"""From checked data to the statistic that the spec calls for, or to the reason there is none."""

from dataclasses import dataclass

import numpy as np

from monitor.arrays import Flags, Num
from monitor.data.subjects import CONTROL, TREATMENT, Group, Sample, Subjects, Totals
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Statistic, estimate_of
from monitor.errors import DataError
from monitor.spec import Comparison

WAIT = "Check the data and the cut-off, or look again when there are more outcomes."


@dataclass(frozen=True, kw_only=True)
class Untested(Statistic):
    """A stage with nothing that compares the arms. Its Z is 0 at every effect."""

    z: Num = 0.0
    information: Num = 0.0
    theta: Num = 0.0
    fisher: Num = 0.0


def analyse(comparison: Comparison, sample: Sample) -> Statistic:
    """The statistic of the analysed subjects. Without arms, only its information."""
    groups = groups_of(comparison, sample)
    if not any(group.n for group in groups):
        raise DataError(f"No subject has an outcome to analyse. {WAIT}")
    for arm, group in zip(("control", "treatment"), groups, strict=False):
        if group.n == 0:
            raise DataError(f"The {arm} arm has no subject with an outcome to analyse. {WAIT}")
    return endpoint_type(comparison).statistic(sample, groups)


def analyse_stage(
    comparison: Comparison, previous: Sample | None, current: Sample
) -> Statistic | None:
    """The statistic of the subjects analysed now and not before, if the endpoint has one."""
    stage = endpoint_type(comparison).new_part(previous, current)
    try:
        return None if stage is None else analyse(comparison, stage)
    except DataError:
        if previous is None or stage is None:
            raise
        return _sparse_stage(comparison, groups_of(comparison, stage), current)


def _sparse_stage(comparison: Comparison, groups: tuple[Group, ...], whole: Sample) -> Statistic:
    """For new subjects too few or too alike for the spec's test. This is our own extension.

    The arms are compared without strata or covariates. The score test of rates needs no variance
    from the data, and is 0 when all outcomes agree. Means borrow the variance of all the subjects.
    """
    if not all(group.n for group in groups):
        return Untested()
    if endpoint_type(comparison).family == "binomial":
        return from_groups(comparison, groups)
    scale, everyone = Scale(comparison), groups_of(comparison, whole)
    spread, least = (sum(1 / group.n for group in arms) for arms in (groups, everyone))
    theta = scale.theta(estimate_of(groups))
    fisher = from_groups(comparison, everyone).fisher * least / spread
    return Statistic(
        z=theta * np.sqrt(fisher),
        information=scale.information(sum(group.n for group in groups), fisher),
        theta=theta,
        fisher=fisher,
        groups=groups,
    )


def from_groups(comparison: Comparison, groups: tuple[Group, ...]) -> Statistic:
    return endpoint_type(comparison).from_groups(groups)


def counts(comparison: Comparison, sample: Sample) -> tuple[int, int | None]:
    """The subjects analysed, and their events if the endpoint has events."""
    first, *others = groups_of(comparison, sample)
    pooled = sum(others, first)
    return int(pooled.n), int(pooled.events) if endpoint_type(comparison).has_events else None


def groups_of(comparison: Comparison, sample: Sample) -> tuple[Group, ...]:
    """The analysed subjects: (control, treatment), or one group for a single arm or no arms."""
    if isinstance(sample, Totals):
        return sample.arms
    return tuple(
        Group.of(sample.outcome[rows & sample.analysed]) for rows in arms_of(comparison, sample)
    )


def arms_of(comparison: Comparison, subjects: Subjects) -> tuple[Flags, ...]:
    """The rows of (control, treatment), or all rows for a single arm or no arms."""
    if subjects.arm is None or comparison.single_arm:
        return (np.ones(len(subjects.analysed), dtype=bool),)
    return subjects.arm == CONTROL, subjects.arm == TREATMENT


def is_blind(comparison: Comparison, sample: Sample) -> bool:
    if isinstance(sample, Totals):
        return len(sample.arms) == 1 and not comparison.single_arm
    return sample.arm is None


def require_blind(comparison: Comparison, sample: Sample) -> None:
    """Guard what the open session sees: it is built only from data that have no arms."""
    if not (comparison.single_arm or is_blind(comparison, sample)):
        raise DataError("Pooled figures are made only from data read without their arms.")
