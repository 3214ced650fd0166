"""Simon's two-stage design, decided on counts with exact binomial chances.

A stage that misses its size gets new counts: the first keeps the null chance of stopping as near
the plan's as it can, and the last keeps the exact level at or below alpha.
"""

import math
from dataclasses import replace

import numpy as np

from monitor.arrays import Floats, Num
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import Refusal, SpecError
from monitor.notice import Notice
from monitor.rules.base import guards
from monitor.rules.base.group_sequential import ByInformation, Solved
from monitor.rules.base.inversion import ordering_by_effect
from monitor.rules.base.plan import Plan, PlannedLook, stated_drift
from monitor.rules.base.recorded import Constants
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History
from monitor.sequential.inference import Ordering
from monitor.sequential.power import Future, SummedFuture
from monitor.sequential.two_stage_binomial import SLACK, TwoStage, least_r, more_than, search
from monitor.spec import Comparison
from monitor.spec.designs.simon import SimonDesign

_MOST_SUBJECTS = 500


class SimonConstants(Constants):
    simon: TwoStage
    type_one_error: float


def response_rate(comparison: Comparison, theta: Num) -> Num:
    """The chance of a response, which is the better outcome."""
    null = comparison.null if comparison.endpoint.better == "higher" else 1 - comparison.null
    return np.clip(null + theta, 0, 1)


def responses_of(comparison: Comparison, statistic: Statistic) -> Num:
    (group,) = statistic.groups
    return group.events if comparison.endpoint.better == "higher" else group.n - group.events


def _z_of(comparison: Comparison, responses: int, n: int) -> float:
    """The score Z of a count, by the same arithmetic as the data's, so that a tie is exact."""
    if not 0 <= responses <= n:
        return math.copysign(math.inf, responses)
    events = responses if comparison.endpoint.better == "higher" else n - responses
    return float(from_groups(comparison, (Group.of_events(n, events),)).z)


def _chosen(comparison: Comparison) -> TwoStage:
    design, theta = comparison.design, Scale(comparison).alternative
    assert isinstance(design, SimonDesign)
    if design.first_stage and design.max_information and design.efficacy_responses:
        r1, r = design.futility_responses or 0, design.efficacy_responses - 1
        return TwoStage(r1, design.first_stage, r, design.max_information)
    assert design.power is not None
    rates = response_rate(comparison, 0), response_rate(comparison, theta)
    found = search(*rates, design.alpha, design.power, _MOST_SUBJECTS)
    try:
        return next(found) if design.criterion == "minimax" else list(found)[-1]
    except OverflowError:
        raise SpecError(Notice("simon_search_too_large", most=_MOST_SUBJECTS)) from None


def planned_design(plan: Plan) -> TwoStage:
    return SimonConstants.of(plan).simon


def _at_sizes(plan: Plan, n1: int, n: int) -> TwoStage:
    """The design at the sizes reached. With n1 = 0 it has a single stage."""
    planned, null, r1 = planned_design(plan), response_rate(plan.comparison, 0), -1
    if (n1, n) == (planned.n1, planned.n):
        return planned
    if n1:
        gaps = np.abs(more_than(np.arange(-1, n1), n1, null) - planned.goes_on(null))
        r1 = planned.r1 if n1 == planned.n1 else int((gaps <= gaps.min() + SLACK).argmax()) - 1
    return TwoStage(r1, n1, least_r(r1, n1, n, null, plan.comparison.design.alpha), n)


def _in_force(plan: Plan, history: History, observation: Observation) -> TwoStage:
    n, most = int(observation.statistic.information), planned_design(plan).n
    if history:
        return _at_sizes(plan, int(history[0].information), n)
    return _at_sizes(plan, 0, n) if observation.final or n >= most else _at_sizes(plan, n, most)


def _look(comparison: Comparison, design: TwoStage, final: bool) -> PlannedLook:
    if not final:
        return PlannedLook(
            design.n1, Bounds(futility=_z_of(comparison, design.r1, design.n1)), alpha_spent=0.0
        )
    bounds = Bounds(efficacy=_z_of(comparison, design.r + 1, design.n))
    return PlannedLook(design.n, bounds, alpha_spent=design.rejects(response_rate(comparison, 0)))


def design_at(situation: Situation) -> TwoStage:
    return _in_force(situation.plan, situation.history, situation.observation)


class Simon(ByInformation):
    constants_type = SimonConstants

    def plan(self, comparison: Comparison) -> Plan:
        design, theta = _chosen(comparison), Scale(comparison).alternative
        null = response_rate(comparison, 0)
        expected, power, warnings = {"null": design.expected_size(null)}, None, []
        if theta is not None:
            expected["design"] = design.expected_size(response_rate(comparison, theta))
            power = design.rejects(response_rate(comparison, theta))
            if power < (comparison.design.power or 0) - SLACK:
                warnings.append(Notice("exact_power_short", power=power))
        if design.rejects(null) > comparison.design.alpha * (1 + SLACK):
            warnings.append(Notice("exact_error_above_alpha", error=design.rejects(null)))
        return Plan(
            comparison=comparison,
            max_information=design.n,
            looks=(_look(comparison, design, False), _look(comparison, design, True)),
            drift=stated_drift(comparison, design.n),
            power=power,
            expected_information=expected,
            constants=SimonConstants(simon=design, type_one_error=design.rejects(null)),
            warnings=tuple(warnings),
        )

    def solve_look(self, plan: Plan, history: History, observation: Observation) -> Solved:
        design = _in_force(plan, history, observation)
        final = bool(history) or not design.n1
        return (
            _look(plan.comparison, design, final),
            final,
            math.nan if final else plan.max_information,
        )

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        if not observation.statistic.groups:
            raise Refusal(Notice("simon_needs_data"))
        if history and observation.statistic.information <= history[0].information:
            raise Refusal(Notice("no_new_subjects"))

    def warnings(self, situation: Situation) -> list[Notice]:
        design, planned = design_at(situation), planned_design(situation.plan)
        if design == planned:
            return []
        error = design.rejects(response_rate(situation.plan.comparison, 0))
        return [Notice("counts_recomputed", first=planned.n1, total=planned.n, error=error)]

    def later_looks(self, situation: Situation) -> list[PlannedLook]:
        return [_look(situation.plan.comparison, design_at(situation), True)]

    def theta_at_bound(self, situation: Situation, bound: float) -> float:
        return bound / math.sqrt(situation.statistic.fisher)

    def future(self, situation: Situation) -> Future:
        guards.require_later_look(situation)
        comparison, design = situation.plan.comparison, design_at(situation)
        short = design.r - int(responses_of(comparison, situation.statistic))

        def power(theta: Floats) -> Floats:
            return more_than(short, design.n - design.n1, response_rate(comparison, theta))

        return SummedFuture(power, width=0.02, limits=situation.statistic.theta_range)

    def ordering(self, situation: Situation) -> Ordering:
        """Any second stage is more extreme than a stop at the first; then more responses are."""
        comparison, statistic = situation.plan.comparison, situation.statistic
        count, design = int(responses_of(comparison, statistic)), design_at(situation)
        if not situation.history:
            design = TwoStage(-1, 0, 0, int(statistic.information))

        def tail(side: int, theta: float) -> float:
            rate = response_rate(comparison, theta)
            if side > 0:
                return replace(design, r=count - 1).rejects(rate)
            return 1 - replace(design, r=count).rejects(rate)

        return replace(ordering_by_effect(statistic, tail), median="mid-p")


RULE = Simon()
