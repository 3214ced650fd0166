"""The test of rates that the data call for, or the reason there is none."""

import numpy as np

from monitor.data.subjects import Group, Sample, Subjects, Totals
from monitor.endpoints.analysis import WAIT, arms_of, is_blind
from monitor.endpoints.binary.rates import Rates, Strata, StratifiedRates
from monitor.endpoints.statistic import Statistic
from monitor.errors import DataError
from monitor.spec import Comparison


def analyse_rates(comparison: Comparison, sample: Sample, groups: tuple[Group, ...]) -> Statistic:
    if is_blind(comparison, sample):
        return Rates.pooled(comparison, groups[0])
    if len(groups) == 1:
        return Rates.from_groups(comparison, groups)
    if comparison.null == 0 and groups[0].mean == groups[1].mean in (0, 1):
        who = "Every" if groups[0].mean else "No"
        raise DataError(
            f"{who} subject has had the event, so the test of rates has no variance. {WAIT}"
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
        raise DataError(f"No stratum has subjects from both arms. {WAIT}")
    strata = Strata(*map(Group.of_events, sizes[:, both], events[:, both]))
    if strata.variance(comparison.null) == 0:
        raise DataError(
            "In each stratum with both arms, every subject has the same outcome, so the "
            f"Cochran-Mantel-Haenszel test has no variance. {WAIT}"
        )
    return strata
