"""From checked data to the statistic that the spec calls for, or to the reason there is none."""

import dataclasses
import functools
import operator

import numpy as np

from monitor.arrays import Flags
from monitor.data.changes import new_since
from monitor.data.subjects import ArmTotal, Subjects, Totals
from monitor.endpoints.binary.rates import Rates, Strata, StratifiedRates
from monitor.endpoints.continuous.means import Means, residuals
from monitor.endpoints.statistic import Group, Statistic
from monitor.endpoints.survival.log_rank import analyse_survival
from monitor.errors import DataError
from monitor.spec import Comparison
from monitor.text import plural

Sample = Subjects | Totals

_WAIT = "Check the data and the cut-off, or look again when there are more outcomes."


def analyse(comparison: Comparison, sample: Sample) -> Statistic:
    """The statistic of the analysed subjects. Without arms, only its information."""
    groups = groups_of(comparison, sample)
    _require_subjects(groups)
    if comparison.endpoint.type == "survival":
        if isinstance(sample, Totals):
            raise DataError("A survival endpoint needs a row for each subject, not totals.")
        return analyse_survival(comparison, sample)
    analysis = _analyse_rates if comparison.endpoint.type == "binary" else _analyse_means
    return analysis(comparison, sample, groups)


def analyse_stage(
    comparison: Comparison, previous: Sample | None, current: Sample
) -> Statistic | None:
    """For rates and means, the statistic of the subjects analysed now and not before."""
    if comparison.endpoint.type == "survival":
        return None
    if previous is None:
        return analyse(comparison, current)
    stage = _new_part(comparison, previous, current)
    try:
        return analyse(comparison, stage)
    except DataError as error:
        raise DataError(
            f"The subjects new since the last look give no statistic. {error}"
        ) from None


def from_groups(comparison: Comparison, groups: tuple[Group, ...]) -> Statistic:
    """The unadjusted statistic of rates or means, of one trial or of many. It never refuses.

    `groups` is (control, treatment), or one group for a single arm or a blinded look. A trial
    with an empty arm or no variance has z = 0.
    """
    return (Rates if comparison.endpoint.type == "binary" else Means).from_groups(
        comparison, groups
    )


def counts(comparison: Comparison, sample: Sample) -> tuple[int, int | None]:
    """The subjects analysed, and their events (None for a continuous endpoint)."""
    pooled = functools.reduce(operator.add, groups_of(comparison, sample))
    return int(pooled.n), None if comparison.endpoint.type == "continuous" else int(pooled.events)


def groups_of(comparison: Comparison, sample: Sample) -> tuple[Group, ...]:
    """The analysed subjects: (control, treatment), or one group for a single arm or no arms."""
    if isinstance(sample, Totals):
        return tuple(Group(arm.n, arm.mean, arm.squares) for arm in sample.arms)
    return tuple(
        Group.of(sample.outcome[rows & sample.analysed]) for rows in arms_of(comparison, sample)
    )


def arms_of(comparison: Comparison, subjects: Subjects) -> tuple[Flags, ...]:
    """The rows of (control, treatment), or all rows for a single arm or no arms."""
    if subjects.treated is None or comparison.single_arm:
        return (np.ones(len(subjects.analysed), dtype=bool),)
    return ~subjects.treated, subjects.treated


def is_blind(comparison: Comparison, sample: Sample) -> bool:
    if isinstance(sample, Totals):
        return len(sample.arms) == 1 and not comparison.single_arm
    return sample.treated is None


def require_blind(comparison: Comparison, sample: Sample) -> None:
    """Guard what the open session sees: it is built only from data that have no arms."""
    if not (comparison.single_arm or is_blind(comparison, sample)):
        raise DataError("Pooled figures are made only from data read without their arms.")


def _require_subjects(groups: tuple[Group, ...]) -> None:
    if not any(group.n for group in groups):
        raise DataError(f"No subject has an outcome to analyse. {_WAIT}")
    for arm, group in zip(("control", "treatment"), groups, strict=False):
        if group.n == 0:
            raise DataError(f"The {arm} arm has no subject with an outcome to analyse. {_WAIT}")


def _analyse_rates(comparison: Comparison, sample: Sample, groups: tuple[Group, ...]) -> Statistic:
    if is_blind(comparison, sample):
        return Rates.pooled(comparison, groups[0])
    if len(groups) == 1:
        return Rates.from_groups(comparison, groups)
    if comparison.null == 0 and groups[0].mean == groups[1].mean in (0, 1):
        who = "Every" if groups[0].mean else "No"
        raise DataError(
            f"{who} subject has had the event, so the test of rates has no variance. {_WAIT}"
        )
    if isinstance(sample, Totals) or not (
        sample.stratum.any() or (comparison.data and comparison.data.strata)
    ):
        return Rates.from_groups(comparison, groups)
    return StratifiedRates.from_strata(comparison, _strata(comparison, sample), groups)


def _strata(comparison: Comparison, subjects: Subjects) -> Strata:
    rows = [arm & subjects.analysed for arm in arms_of(comparison, subjects)]
    length = subjects.stratum.max() + 1
    sizes = np.array([np.bincount(subjects.stratum[arm], minlength=length) for arm in rows])
    events = np.array(
        [np.bincount(subjects.stratum[arm], subjects.outcome[arm], length) for arm in rows]
    )
    both = sizes.all(axis=0)
    if not both.any():
        raise DataError(f"No stratum has subjects from both arms. {_WAIT}")
    strata = Strata(*map(Group.of_events, sizes[:, both], events[:, both]))
    if strata.variance(comparison.null) == 0:
        raise DataError(
            "In each stratum with both arms, every subject has the same outcome, so the "
            f"Cochran-Mantel-Haenszel test has no variance. {_WAIT}"
        )
    return strata


def _analyse_means(comparison: Comparison, sample: Sample, groups: tuple[Group, ...]) -> Statistic:
    adjusted = isinstance(sample, Subjects) and (sample.covariates.size or sample.stratum.any())
    if isinstance(sample, Subjects) and adjusted and not comparison.single_arm:
        return _ancova(comparison, sample, groups)
    squares, df = sum(group.squares for group in groups), sum(group.n - 1 for group in groups)
    _require_variance(comparison, groups, squares, df)
    if is_blind(comparison, sample):
        return Means.pooled(comparison, groups[0], squares, df)
    if comparison.endpoint.variance == "unequal" and min(group.n for group in groups) < 2:
        raise DataError(f"Unequal variances need two subjects in each arm. {_WAIT}")
    return Means.from_groups(comparison, groups)


def _ancova(comparison: Comparison, subjects: Subjects, groups: tuple[Group, ...]) -> Statistic:
    """Least squares by parts: outcome on arm, after strata and covariates are taken from both."""
    rows = subjects.analysed
    columns = np.column_stack([subjects.outcome, arms_of(comparison, subjects)[-1]])[rows]
    left, df = residuals(columns, subjects.stratum[rows], subjects.covariates[rows])
    outcome, arm = left.T
    if subjects.treated is None:
        _require_variance(comparison, groups, outcome @ outcome, df)
        return Means.pooled(comparison, groups[0], outcome @ outcome, df)
    if arm @ arm < 1e-9:
        raise DataError(
            "The strata and covariates tell the arms apart, so treatment's effect cannot be "
            "separated from theirs. Check those columns, or look again with more subjects."
        )
    estimate = (arm @ outcome) / (arm @ arm)
    squares = np.square(outcome - estimate * arm).sum()
    _require_variance(comparison, groups, squares, df - 1)
    return Means.from_fit(comparison, groups, estimate, 1 / (arm @ arm), squares, df - 1)


def _require_variance(
    comparison: Comparison, groups: tuple[Group, ...], squares: float, df: int
) -> None:
    if comparison.endpoint.variance == "known":
        return
    if df < 1:
        subjects = plural(sum(group.n for group in groups), "subject")
        raise DataError(f"The variance cannot be estimated from only {subjects}. {_WAIT}")
    # Equal values leave a sum of squares of rounding error, not always 0.
    if squares <= 1e-26 * sum(group.n * group.mean**2 + group.squares for group in groups):
        raise DataError(
            "The outcome has no variance within the arms (after any strata and covariates), so "
            f"there is no t statistic. {_WAIT}"
        )


def _new_part(comparison: Comparison, previous: Sample, current: Sample) -> Sample:
    if isinstance(previous, Subjects) and isinstance(current, Subjects):
        return dataclasses.replace(current, analysed=new_since(previous, current))
    before, now = groups_of(comparison, previous), groups_of(comparison, current)
    if len(before) != len(now):
        raise DataError("A stage needs the totals by arm at both this look and the last.")
    return Totals(tuple(_added(comparison, *pair) for pair in zip(before, now, strict=True)))


def _added(comparison: Comparison, before: Group, now: Group) -> ArmTotal:
    """The inverse of adding two groups."""
    n = now.n - before.n
    if n == 0:
        return ArmTotal(0, 0.0, 0.0)
    if comparison.endpoint.type == "binary":
        new = Group.of_events(n, now.events - before.events)
        mean, squares, slack = new.mean, new.squares, 0.0
    else:
        mean = before.mean + (now.mean - before.mean) * now.n / n
        squares = now.squares - before.squares
        squares -= (mean - before.mean) ** 2 * before.n * n / max(now.n, 1)
        slack = 1e-9 * now.squares
    if n < 0 or (squares < -slack and comparison.endpoint.variance != "known"):
        raise DataError(
            "These totals cannot be the last look's with more subjects added: a count or a sum of "
            "squares has fallen. Give cumulative totals, or a row for each subject."
        )
    return ArmTotal(int(n), float(mean), float(squares) if squares > slack else 0.0)
