"""The data after a redesign form a trial of their own, whose level is the conditional error.

Whatever is chosen at the redesign, the chance of a false rejection given the data so far stays
what it was, and so does its average, alpha (Lai's lecture, part 4). Until its first redesign this
is an ordinary spending design.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal, SpecError, Undefined
from monitor.rules.base.boundary import Boundary, Point, describe_spending, plan_by_spending
from monitor.rules.base.group_sequential import (
    GroupSequential,
    fractions_ahead,
    has_grown,
    informative,
    regions_of,
    ruling_at_information,
    with_performance,
)
from monitor.rules.base.inversion import estimate_from_legs, ordinary_test_warnings, z_at
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.rules.base.stages import small_stage_warnings
from monitor.rules.mueller_schaefer.bounds import design_of, extend
from monitor.rules.mueller_schaefer.redesign import redesign_after, redesigns, start_of
from monitor.sequential.backward_images import Leg
from monitor.sequential.inference import Estimate
from monitor.sequential.walk import Region
from monitor.spec import Comparison
from monitor.spec.designs.mueller_schaefer import MuellerSchaeferDesign
from monitor.wording.table import Table

_NOT_REPEATED = (
    "The bounds after a redesign hold for the null hypothesis alone, so they give no repeated "
    "interval or p-value."
)


def _as_planned(looks: Sequence[Ruling]) -> list[PlannedLook]:
    return [
        PlannedLook(float(v.information), v.bounds, v.spending_time, v.alpha_spent) for v in looks
    ]


def _counted(looks: Sequence[Ruling], after_look: int) -> list[Ruling]:
    """The looks since a redesign at which information had grown."""
    return informative(looks[after_look - 1 :])[1:] if after_look else informative(looks)


def _is_idle(history: History, information: float) -> bool:
    """Whether information has not grown, so that the look can spend nothing (rule 9 of a look)."""
    return bool(history) and not has_grown(informative(history)[-1].information, information)


def _ahead(plan: Plan, time: float) -> list[Point]:
    start = start_of(plan).information
    fractions = fractions_ahead(design_of(plan).looks, time)
    return [(start + t * (plan.max_information - start), t) for t in fractions]


def _solve_look(
    plan: Plan, history: History, observation: Observation
) -> tuple[PlannedLook, float]:
    start, information = start_of(plan), float(observation.statistic.information)
    used = _as_planned(_counted(history, start.after_look))
    if _is_idle(history, information):
        look = replace(used[-1], bounds=Bounds()) if used else PlannedLook(0, Bounds(), 0.0)
    else:
        time = (information - start.information) / (plan.max_information - start.information)
        time = time if has_grown(time, 1.0) and not observation.final else 1.0
        (look,) = extend(plan, used, [(information, time)])
    time = look.spending_time
    following = _ahead(plan, time)[0][0] if time < 1 else math.nan
    return look, following


def _legs(situation: Situation) -> list[Leg]:
    looks, legs = [*situation.history, situation.ruling], []
    start, first = (0.0, 0.0), 0
    for redesign in redesigns(situation.plan):
        if redesign.forgone is None:
            raise Undefined(
                "The design before the redesign had no fixed bounds for the ordinary Z, so its "
                "outcomes have no stagewise order."
            )
        taken = regions_of(_counted(looks[: redesign.after_look], first), redesign.binding)
        regions = [*(replace(region, gap=None) for region in taken), *redesign.forgone]
        legs.append(Leg.since(start, regions, len(taken), redesign.z))
        start, first = (redesign.z, redesign.information), redesign.after_look
    taken = regions_of(_counted(looks, first), with_futility=False)
    return [*legs, Leg.since(start, taken, len(taken), float(situation.ruling.z))]


class MuellerSchaefer(GroupSequential):
    adaptive = True

    def plan(self, comparison: Comparison) -> Plan:
        assert isinstance(comparison.design, MuellerSchaeferDesign)
        return with_performance(plan_by_spending(comparison, comparison.design))

    def amend(self, comparison: Comparison, plan: Plan, history: History) -> Plan:
        if comparison.design == plan.comparison.design:
            return replace(plan, comparison=comparison)
        assert isinstance(comparison.design, MuellerSchaeferDesign)
        size, now = comparison.design.max_information, float(history[-1].information)
        if not has_grown(now, now + (size - now) * comparison.design.looks[0]):
            raise SpecError(
                "design.max_information counts the data so far too, so it must be above "
                f"{plan.scale.amount(now)}, with room for each of design.looks."
            )
        earlier = redesigns(plan)
        if not earlier or earlier[-1].after_look < len(history):
            earlier.append(redesign_after(plan, history))
        amended = Plan(
            comparison=comparison,
            max_information=size,
            looks=(),
            drift=plan.drift and plan.drift * math.sqrt(size / plan.max_information),
            constants={"redesigns": [redesign.to_json() for redesign in earlier]},
            warnings=small_stage_warnings(comparison, size - now),
        )
        ahead = extend(amended, [], _ahead(amended, 0.0))
        if any(look.bounds.futility >= look.bounds.efficacy for look in ahead[:-1]):
            raise SpecError("design.futility reaches an efficacy bound of the redesign. Lower it.")
        return replace(amended, looks=(*_as_planned(history), *ahead))

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        return ruling_at_information(_solve_look, plan, history, observation)

    def describe(self, plan: Plan) -> list[str | Table]:
        start = start_of(plan)
        if not start.after_look:
            return [
                "Group sequential design. An amendment after a look redesigns the rest of it at "
                "its conditional error (Mueller and Schaefer).",
                *describe_spending(design_of(plan)),
            ]
        harm = f", and of harm {start.conditional_error_harm:.4g}" * (
            plan.comparison.design.sides == 2
        )
        return [
            f"Redesigned after look {start.after_look} (Mueller and Schaefer). Under the null "
            f"hypothesis the old design's chance of efficacy was then "
            f"{start.conditional_error:.4g}{harm}. The data after "
            f"{plan.scale.amount(start.information)} spend that in place of alpha.",
            *describe_spending(design_of(plan)),
        ]

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        if len(history) < start_of(plan).after_look:
            raise Refusal(
                "The redesign rests on the last look, so --overrun cannot replace that look's "
                "data. Record `monitor decide TRIAL continue`, and take a look with --final."
            )
        if observation.final and _is_idle(history, observation.statistic.information):
            raise Refusal(
                "Information has not grown, so a final look has nothing new to test. Look again "
                "with more data, or end the trial with `monitor decide TRIAL stop`."
            )

    def warnings(self, situation: Situation) -> list[str]:
        if _is_idle(situation.history, situation.ruling.information):
            return ["Information has not grown since an earlier look, so this one spends nothing."]
        return ordinary_test_warnings(situation)

    def explain(self, situation: Situation) -> list[str]:
        start, ruling = start_of(situation.plan), situation.ruling
        if not start.after_look or _is_idle(situation.history, ruling.information):
            return []
        return [
            f"The data since look {start.after_look} are tested at that look's conditional error, "
            f"{start.conditional_error:.4g}, and are {ruling.spending_time:.0%} of the way to "
            "spending it. The bounds are shown for the Z of all the data."
        ]

    def remaining(self, situation: Situation) -> list[PlannedLook]:
        plan, ruling = situation.plan, situation.ruling
        if ruling.final:
            return []
        used = _as_planned(_counted([*situation.history, ruling], start_of(plan).after_look))
        return extend(plan, used, _ahead(plan, ruling.spending_time))

    def regions(self, plan: Plan) -> list[Region] | None:
        return None if redesigns(plan) else super().regions(plan)

    def repeated_interval(self, situation: Situation) -> tuple[float, float]:
        if redesigns(situation.plan):
            raise Undefined(_NOT_REPEATED)
        return super().repeated_interval(situation)

    def repeated_p(self, situation: Situation) -> float:
        plan, ruling = situation.plan, situation.ruling
        if redesigns(plan):
            raise Undefined(_NOT_REPEATED)
        if math.isinf(ruling.bounds.efficacy):
            raise Undefined("This look spends no alpha, so it rejects at no level.")
        looks = _as_planned(informative([*situation.history, ruling]))
        return Boundary(design_of(plan)).repeated_p(looks, float(ruling.z))

    def adjusted(self, situation: Situation) -> Estimate:
        if _is_idle(situation.history, situation.ruling.information):
            raise Undefined("Information did not grow at this look, so outcomes have no order.")
        legs, statistic = _legs(situation), situation.statistic

        def drifts(theta: float) -> list[float]:
            shift = float(statistic.z) - z_at(statistic, theta)
            return [shift / math.sqrt(statistic.information)] * len(legs)

        return estimate_from_legs(situation, legs, drifts)

    def assumptions(self, situation: Situation) -> dict[str, str]:
        stated = super().assumptions(situation)
        if redesigns(situation.plan):
            stated["adjusted"] = (
                "Stagewise ordering of the first design, at the outcome that is as extreme, given "
                "the data at the redesign, as the one seen. It holds whatever the redesign was."
            )
        return stated
