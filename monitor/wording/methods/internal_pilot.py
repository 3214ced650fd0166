"""Internal pilots."""

import math

from monitor.endpoints.interface import endpoint_type
from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.internal_pilot import PilotTerms, bound_raised_by, sizing
from monitor.rules.internal_pilot.sizing import design_of

_NAMES = {
    "stein": "Stein's two-stage test. The last t statistic uses the pilot's variance alone.",
    "wittes-brittain": "Wittes and Brittain's internal pilot. The last look is an ordinary t test.",
    "birkett-day": "Birkett and Day's internal pilot. The last look is an ordinary t test.",
    "blinded": "Blinded re-estimation. The pilot look sees no arms, and the last look is the "
    "ordinary test.",
}


def describe(plan: Plan) -> list[str]:
    design, amount = design_of(plan), plan.scale.amount
    floor, cap = sizing.limits(plan)
    nuisance = "pooled rate" if endpoint_type(plan.comparison).family == "binomial" else "variance"
    raised = (
        f"The last bound is {plan.looks[1].bounds.efficacy:.3f}, since the ordinary test's would "
        "exceed alpha."
    )
    return [
        _NAMES[design.variant],
        f"After {amount(design.first_stage)}, the {nuisance} sets the total that gives "
        f"{design.power:.0%} power: at least {amount(floor)}, with "
        f"{f'a cap of {amount(cap)}' if design.cap else 'no cap'}.",
        *([raised] if bound_raised_by(plan) > 1e-9 else []),
    ]


def explain(situation: Situation) -> list[str]:
    plan, ruling, amount = situation.plan, situation.ruling, situation.plan.scale.amount
    terms = PilotTerms.of(situation.looks[0])
    if situation.history:
        pilot = situation.history[0]
        if design_of(plan).variant != "stein":
            return []
        return [
            f"Z is that of a t statistic with the pilot's standard deviation, "
            f"{math.sqrt(terms.variance):.4g}, and {pilot.statistic.df:g} degrees of "
            "freedom."
        ]
    wanted, (floor, cap) = terms.wanted_information, sizing.limits(plan)
    first, second = sizing.quantiles(plan.comparison, ruling.statistic.df)
    seen = (
        f"standard deviation is {math.sqrt(terms.variance):.4g}"
        if terms.variance is not None
        else f"pooled rate is {terms.pooled_rate:.3f}"
    )
    limit = "Neither the floor nor a cap applies."
    if wanted > cap:
        limit = f"The cap of {amount(cap)} applies."
    elif wanted < floor:
        limit = f"The floor of {amount(floor)} applies."
    following = f"The last look is at {amount(ruling.next_information)}."
    if ruling.final:
        following = "This look is the test."
    elif ruling.next_information == ruling.information:
        following = "The pilot is large enough: look again at its subjects, with their arms."
    return [
        f"The pilot's {seen}. With quantiles {first:.3f} for alpha and {second:.3f} for power, "
        f"an effect of {plan.comparison.endpoint.alternative:g} takes "
        f"{amount(wanted)}. {limit}",
        following,
    ]


def assumptions(situation: Situation) -> dict[str, str]:
    exact = design_of(situation.plan.comparison).variant == "stein"
    return {
        "repeated": "The effects that the design's one test does not reject. "
        + ("It is exact." if exact else "It takes the size as fixed, so it is approximate."),
        "conditional_power": "The chance that the last look rejects at the size now "
        "recommended, with the pilot's variance taken as known.",
        "adjusted": "Stein's t statistic, whose law does not depend on the size.",
    }
