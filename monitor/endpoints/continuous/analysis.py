"""The test of means that the data call for, or the reason there is none."""

import numpy as np

from monitor.data.subjects import Group, Sample, Subjects
from monitor.endpoints.analysis import WAIT, arms_of, is_blind
from monitor.endpoints.continuous.means import Means
from monitor.endpoints.covariates import residuals
from monitor.endpoints.statistic import Statistic
from monitor.errors import DataError
from monitor.spec import Comparison
from monitor.text import plural


def analyse_means(comparison: Comparison, sample: Sample, groups: tuple[Group, ...]) -> Statistic:
    adjusted = isinstance(sample, Subjects) and (sample.covariates.size or sample.stratum.any())
    if isinstance(sample, Subjects) and adjusted and not comparison.single_arm:
        return _ancova(comparison, sample, groups)
    squares, df = sum(group.squares for group in groups), sum(group.n - 1 for group in groups)
    _require_variance(comparison, groups, squares, df)
    if is_blind(comparison, sample):
        return Means.pooled(comparison, groups[0], squares, df)
    if comparison.endpoint.variance == "unequal" and min(group.n for group in groups) < 2:
        raise DataError(f"Unequal variances need two subjects in each arm. {WAIT}")
    return Means.from_groups(comparison, groups)


def _ancova(comparison: Comparison, subjects: Subjects, groups: tuple[Group, ...]) -> Statistic:
    """Least squares by parts: outcome on arm, after strata and covariates are taken from both."""
    rows = subjects.analysed
    columns = np.column_stack([subjects.outcome, arms_of(comparison, subjects)[-1]])[rows]
    left, df = residuals(columns, subjects.stratum[rows], subjects.covariates[rows])
    outcome, arm = left.T
    if subjects.arm is None:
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
        raise DataError(f"The variance cannot be estimated from only {subjects}. {WAIT}")
    # Equal values leave a sum of squares of rounding error, not always 0.
    if squares <= 1e-26 * sum(group.n * group.mean**2 + group.squares for group in groups):
        raise DataError(
            "The outcome has no variance within the arms (after any strata and covariates), so "
            f"there is no t statistic. {WAIT}"
        )
