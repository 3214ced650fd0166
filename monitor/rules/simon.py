"""Simon's two-stage design, decided on counts with exact binomial chances.

A stage that misses its size gets new counts: the first keeps the null chance of stopping as near
the plan's as the power allows, and the last keeps the exact level at or below alpha.
"""

import math
from bisect import bisect
from dataclasses import replace

import numpy as np

from monitor.arrays import Floats, Num
from monitor.data.subjects import Group
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import Refusal, SpecError
from monitor.notice import Notice
from monitor.revision import revised
from monitor.rules.base import guards
from monitor.rules.base.group_sequential import ByInformation, Solved
from monitor.rules.base.inversion import ordering_by_effect
from monitor.rules.base.plan import Plan, PlannedLook, stated_drift
from monitor.rules.base.recorded import Constants
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.rules.base.short_stage import part_way
from monitor.sequential.inference import Ordering
from monitor.sequential.power import Future, SummedFuture
from monitor.sequential.roots import solve
from monitor.sequential.two_stage_binomial import SLACK, TwoStage, least_r, more_than, search
from monitor.spec import Comparison
from monitor.spec.designs.simon import SimonDesign

_MOST_SUBJECTS = 500
_USUAL_POWER = 0.8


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


def design_rate(plan: Plan) -> float:
    """The response rate to detect. If the spec states none, that at which the plan has power."""
    comparison, planned = plan.comparison, planned_design(plan)
    if plan.scale.alternative is not None:
        return float(response_rate(comparison, plan.scale.alternative))
    power = comparison.design.power or _USUAL_POWER
    return solve(lambda rate: planned.rejects(rate) - power, 0.5, 0.1, low=0.0, high=1.0)


def _levelled(plan: Plan, r1: int, n1: int, n: int) -> TwoStage:
    planned, null = planned_design(plan), response_rate(plan.comparison, 0)
    if (r1, n1, n) == (planned.r1, planned.n1, planned.n):
        return planned
    return TwoStage(r1, n1, least_r(r1, n1, n, null, plan.comparison.design.alpha), n)


def nearest_counts(plan: Plan, n1: int) -> list[int]:
    """Each r1, by how near its null chance of stopping is to the plan's. With -1 none stops."""
    null = response_rate(plan.comparison, 0)
    gaps = np.abs(more_than(np.arange(-1, n1), n1, null) - planned_design(plan).goes_on(null))
    return [int(at) - 1 for at in np.argsort(np.round(gaps, 11), kind="stable")]


@revised
def first_count(plan: Plan, n1: int) -> int:
    """The nearest r1 that keeps the power, or else the one that leaves the most."""
    planned, rate = planned_design(plan), design_rate(plan)
    wanted = min(planned.rejects(rate), plan.comparison.design.power or 1.0)
    best, most = -1, -1.0
    for r1 in nearest_counts(plan, n1):
        # A stop that is all but impossible is as good as none, and one too likely cannot be best.
        stops = 1 - more_than(r1, n1, rate)
        if 1 - stops <= most or (r1 >= 0 and most >= 0 and stops < 1e-9):
            continue
        power = _levelled(plan, r1, n1, planned.n).rejects(rate)
        if power >= wanted - SLACK:
            return r1
        if power > most + SLACK:
            best, most = r1, power
    return best


def _count_at(comparison: Comparison, look: Ruling) -> int:
    """The r1 that a first look was taken with."""
    n1, bound = int(look.information), float(look.bounds.futility)
    return bisect(range(n1 + 1), bound + 1e-7, key=lambda r: _z_of(comparison, r, n1)) - 1


def _in_force(plan: Plan, history: History, observation: Observation) -> TwoStage:
    """The design at the sizes reached. With n1 = 0 it has a single stage."""
    n, planned = int(observation.statistic.information), planned_design(plan)
    if history:
        first = history[0]
        return _levelled(plan, _count_at(plan.comparison, first), int(first.information), n)
    if observation.final or n >= planned.n:
        return _levelled(plan, -1, 0, n)
    return planned if n == planned.n1 else _levelled(plan, first_count(plan, n), n, planned.n)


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
            raise Refusal(Notice("design_needs_data_table"))
        if history and observation.statistic.information <= history[0].information:
            raise Refusal(Notice("no_new_subjects"))

    def least_information(self, plan: Plan, history: History) -> float:
        return part_way(plan, history)

    def warnings(self, situation: Situation) -> list[Notice]:
        design, planned = design_at(situation), planned_design(situation.plan)
        if design == planned:
            return []
        error = design.rejects(response_rate(situation.plan.comparison, 0))
        rate = design_rate(situation.plan)
        power, before = design.rejects(rate), planned.rejects(rate)
        return [
            Notice("counts_recomputed", first=planned.n1, total=planned.n, error=error),
            Notice("simon_power_now", power=power, rate=rate, planned=before),
        ]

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
