"""The survival type of endpoint."""

import numpy as np

from monitor.arrays import Floats
from monitor.data.outcomes import Enrolled, Outcomes
from monitor.data.subjects import Group, Sample, Subjects, Totals
from monitor.endpoints.analysis import arms_of
from monitor.endpoints.arrivals import Arrivals, EventArrivals
from monitor.endpoints.description import OutcomeSummary, spread
from monitor.endpoints.interface import EndpointType
from monitor.endpoints.law import Tail
from monitor.endpoints.scale import Scale
from monitor.endpoints.scenario import Sampler, Scenario, TimedSampler
from monitor.endpoints.statistic import Statistic
from monitor.endpoints.survival.curves import kaplan_meier, round_days
from monitor.endpoints.survival.follow_up import follow_up
from monitor.endpoints.survival.log_rank import analyse_survival
from monitor.endpoints.survival.power import USUAL_SHARE, log_rank_law
from monitor.errors import DataError, Refusal, Undefined
from monitor.notice import Notice


class Survival(EndpointType):
    counted = "events"
    has_events = True
    simulated_as = "Exponential survival times"
    effect_name = "hazard ratio"
    control_name = "median"

    @property
    def numeric_columns(self) -> dict[str, str]:
        data = self.comparison.data
        return {data.time: "data.time"} if data and data.time else {}

    def read(self, enrolled: Enrolled) -> Outcomes:
        return follow_up(enrolled)

    def statistic(self, sample: Sample, groups: tuple[Group, ...]) -> Statistic:
        if isinstance(sample, Totals):
            raise DataError("A survival endpoint needs a row for each subject, not totals.")
        return analyse_survival(self.comparison, sample)

    @property
    def drift_gives_effect(self) -> bool:
        return self.comparison.endpoint.weights is None

    def design_tail(self, information: float, largest: float) -> Tail | None:
        ratio, accrual = self.comparison.endpoint.alternative, self.comparison.accrual
        if self.comparison.design.information != "events" or ratio is None:
            return None
        failing = min(largest / accrual.subjects, 0.95) if accrual else USUAL_SHARE
        law = log_rank_law(Scale(self.comparison), ratio, failing)
        return lambda bound: float(law.above(bound, information))

    def test_name(self, stratified: bool, adjusted: bool) -> str:
        if weights := self.comparison.endpoint.weights:
            powers = f"({weights.rho:g}, {weights.gamma:g})"
            return f"the Fleming-Harrington {powers} weighted log-rank test"
        return f"the {'Cox score' if adjusted else 'log-rank'} test, with a Cox hazard ratio"

    def summarise(self, sample: Sample) -> list[OutcomeSummary]:
        assert isinstance(sample, Subjects) and sample.time is not None
        ticks = round_days(float(sample.time[sample.analysed].max(initial=0)))
        arms = (arm & sample.analysed for arm in arms_of(self.comparison, sample))
        return [
            OutcomeSummary(
                events=int(event.sum()),
                curve=kaplan_meier(time, event, ticks) if len(time) else None,
                days_at_risk=spread(time),
            )
            for time, event in ((sample.time[rows], sample.outcome[rows] == 1) for rows in arms)
        ]

    def arrivals(self, subjects: Subjects, age: Floats) -> Arrivals:
        if self.comparison.endpoint.weights:
            raise Undefined(
                "a weighted log-rank test's information does not follow the event count"
            )
        assert subjects.time is not None
        rows = subjects.analysed
        return EventArrivals(age[rows], subjects.time[rows], subjects.outcome[rows] == 1)

    def needs_calendar(self, scenario: Scenario) -> bool:
        return scenario.has_calendar or scenario.control is not None

    def check_scenario(self, scenario: Scenario) -> None:
        if scenario.model == "endpoint" and self.comparison.endpoint.weights:
            raise Refusal(Notice("survival_needs_calendar"))
        if scenario.model not in ("normal", "endpoint") and not 0 < (scenario.control or 0) < 1e30:
            raise Refusal(Notice("scenario_needs_median"))

    def sampler(self, scenario: Scenario, trials: int, rng: np.random.Generator) -> Sampler:
        return self.timed_sampler(scenario, trials, rng)

    def timed_sampler(
        self, scenario: Scenario, trials: int, rng: np.random.Generator
    ) -> TimedSampler:
        from monitor.endpoints.survival.sampler import SurvivalSampler

        self.check_scenario(scenario)
        return SurvivalSampler(self.comparison, scenario, trials, rng)


TYPE = Survival
