"""The binary type of endpoint."""

import numpy as np

from monitor.arrays import Num
from monitor.data.labels import indicator
from monitor.data.outcomes import Enrolled, Outcomes, as_of_cutoff, check_blanks
from monitor.data.subjects import Group, Sample, Subjects, Totals
from monitor.endpoints.analysis import WAIT, arms_of, groups_of, is_blind
from monitor.endpoints.binary.power import counted_tail, variances
from monitor.endpoints.binary.rates import Rates, Strata, StratifiedRates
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


class Binary(GroupedType):
    has_events = True
    nuisance = "control_rate"
    family = "binomial"
    simulated_as = "Binomial counts"

    def read(self, enrolled: Enrolled) -> Outcomes:
        table, data = enrolled.table, enrolled.keys
        assert data.outcome
        event = indicator(table, data.outcome, data.event_value, data.non_event_value)
        check_blanks(table, data.outcome, event, np.ones(len(table), bool))
        return as_of_cutoff(enrolled, event, no_event=event == 0)

    def statistic(self, sample: Sample, groups: tuple[Group, ...]) -> Statistic:
        comparison = self.comparison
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
        strata = _strata(comparison, sample)
        scale, variance = Scale(comparison), strata.variance(comparison.null)
        return StratifiedRates.tested(scale, groups, strata.estimate, variance, strata=strata)

    def from_groups(self, groups: tuple[Group, ...]) -> Statistic:
        return Rates.from_groups(self.comparison, groups)

    def added(self, before: Group, now: Group) -> Group | None:
        new = Group.of_events(now.n - before.n, now.events - before.events)
        return None if new.squares < 0 else new

    @property
    def effect_name(self) -> str:
        return "rate" if self.comparison.single_arm else "difference in rates"

    def effect_range(self, control: float | None = None) -> tuple[float, float]:
        if self.comparison.single_arm:
            return 0.0, 1.0
        return (-1.0, 1.0) if control is None else (-control, 1 - control)

    def fisher_per_subject(
        self, effect: float, control: float | None, sd: float | None
    ) -> float | None:
        if self.comparison.single_arm:
            return 1 / (effect * (1 - effect))
        if control is None:
            return None
        treated, share = control + effect, Scale(self.comparison).treated_share
        return 1 / (treated * (1 - treated) / share + control * (1 - control) / (1 - share))

    def _rates(self, effect: Num, control: Num) -> list[Num]:
        return [effect] if self.comparison.single_arm else [control, control + effect]

    def z_spread(self, effect: Num, control: Num) -> Num:
        if control is None and not self.comparison.single_arm:
            return 1.0
        tested, true = variances(Scale(self.comparison), self._rates(effect, control))
        return np.sqrt(true / tested)

    def design_tail(self, information: float, largest: float) -> Tail | None:
        if self.comparison.design.information != "subjects":
            return None
        keys = self.comparison.endpoint
        rates = self._rates(keys.alternative, keys.control_rate)
        return counted_tail(Scale(self.comparison), rates, round(information))

    def test_name(self, stratified: bool, adjusted: bool) -> str:
        if self.comparison.single_arm:
            return "the score test of one rate"
        if self.comparison.null != 0:
            return "the Farrington-Manning test"
        return "the Cochran-Mantel-Haenszel test" if stratified else "the pooled score test"

    def summarise(self, sample: Sample) -> list[OutcomeSummary]:
        return [
            OutcomeSummary(events=int(group.events), rate=group.mean if group.n else None)
            for group in groups_of(self.comparison, sample)
        ]

    def variance_noise(self, subjects: int, events: int) -> float:
        rate = (events + 0.5) / (subjects + 1)
        return 0.0 if self.comparison.single_arm else (1 - 2 * rate) ** 2 / (rate * (1 - rate))

    @property
    def control_name(self) -> str | None:
        return None if self.comparison.single_arm else "rate"

    def check_scenario(self, scenario: Scenario) -> None:
        needed = self.counts_subjects(scenario) or scenario.control is not None
        if needed and not self.comparison.single_arm and not 0 < (scenario.control or 0) < 1:
            raise Refusal(Notice("scenario_needs_rate"))

    def effect_fault(self, effect: float, control: float | None) -> str | None:
        base = 0 if self.comparison.single_arm else control
        if base is None or 0 < base + effect < 1:
            return None
        return "gives a rate that is not between 0 and 1. Write 10% as 0.1"

    def sampler(self, scenario: Scenario, trials: int, rng: np.random.Generator) -> StageSampler:
        from monitor.endpoints.binary.sampler import rates_sampler

        self.check_scenario(scenario)
        return rates_sampler(self.comparison, scenario, trials, rng)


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


TYPE = Binary
