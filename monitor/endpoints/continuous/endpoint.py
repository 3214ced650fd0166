"""The continuous type of endpoint."""

import math

import numpy as np

from monitor.data.numbers import numbers
from monitor.data.outcomes import Enrolled, Outcomes, as_of_cutoff
from monitor.data.subjects import Group, Sample, Subjects
from monitor.endpoints.analysis import WAIT, arms_of, groups_of, is_blind
from monitor.endpoints.continuous.means import Means, residual_variance, t_tail
from monitor.endpoints.covariates import residuals
from monitor.endpoints.description import OutcomeSummary
from monitor.endpoints.grouped import GroupedType
from monitor.endpoints.law import Tail
from monitor.endpoints.samplers import StageSampler
from monitor.endpoints.scale import Scale
from monitor.endpoints.scenario import Scenario
from monitor.endpoints.statistic import Statistic
from monitor.errors import DataError, Refusal
from monitor.notice import Notice
from monitor.spec import Comparison
from monitor.text import plural


class Continuous(GroupedType):
    nuisance = "sd"
    family = "normal"
    simulated_as = "Normal outcomes"

    @property
    def numeric_columns(self) -> dict[str, str]:
        data = self.comparison.data
        return {data.outcome: "data.outcome"} if data and data.outcome else {}

    def read(self, enrolled: Enrolled) -> Outcomes:
        assert enrolled.keys.outcome
        return as_of_cutoff(enrolled, numbers(enrolled.table, enrolled.keys.outcome)[0])

    def statistic(self, sample: Sample, groups: tuple[Group, ...]) -> Statistic:
        comparison = self.comparison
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

    def from_groups(self, groups: tuple[Group, ...]) -> Statistic:
        return Means.from_groups(self.comparison, groups)

    def added(self, before: Group, now: Group) -> Group | None:
        n, slack = now.n - before.n, 1e-9 * now.squares
        mean = before.mean + (now.mean - before.mean) * now.n / n
        squares = now.squares - before.squares - (mean - before.mean) ** 2 * before.n * n / now.n
        if squares < -slack and self.estimates_variance:
            return None
        return Group(n, mean, squares if squares > slack else 0.0)

    @property
    def estimates_variance(self) -> bool:
        return self.comparison.endpoint.variance != "known"

    @property
    def effect_name(self) -> str:
        return "mean" if self.comparison.single_arm else "difference in means"

    def fisher_per_subject(
        self, effect: float, control: float | None, sd: float | None
    ) -> float | None:
        return Scale(self.comparison).balance / sd**2 if sd else None

    def design_tail(self, information: float, largest: float) -> Tail | None:
        if self.comparison.design.information != "subjects" or not self.estimates_variance:
            return None
        return t_tail(Scale(self.comparison), round(information))

    def test_name(self, stratified: bool, adjusted: bool) -> str:
        if stratified or adjusted:
            return "analysis of covariance"
        return {
            "common": "Student's t test",
            "unequal": "Welch's t test",
            "known": "the Z test with a known variance",
        }[self.comparison.endpoint.variance]

    def summarise(self, sample: Sample) -> list[OutcomeSummary]:
        return [
            OutcomeSummary(
                mean=group.mean if group.n else None,
                sd=math.sqrt(group.squares / (group.n - 1)) if group.n > 1 else None,
            )
            for group in groups_of(self.comparison, sample)
        ]

    def variance_noise(self, subjects: int, events: int) -> float:
        return 2.0 if self.estimates_variance else 0.0

    def check_scenario(self, scenario: Scenario) -> None:
        needed = self.counts_subjects(scenario) or scenario.sd is not None
        if needed and not 1e-30 < (scenario.sd or 0) < 1e30:
            raise Refusal(Notice("scenario_needs_sd"))

    def sampler(self, scenario: Scenario, trials: int, rng: np.random.Generator) -> StageSampler:
        from monitor.endpoints.continuous.sampler import means_sampler

        self.check_scenario(scenario)
        return means_sampler(self.comparison, scenario, trials, rng)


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
    variance, df = residual_variance(comparison, squares, df - 1)
    return Means.tested(Scale(comparison), groups, estimate, variance * (1 / (arm @ arm)), df)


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


TYPE = Continuous
