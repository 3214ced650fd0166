"""A Lai-Shih design and its looks in words."""

import math

from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.glr.alternative import planned_theta
from monitor.rules.glr.recorded import ImpliedConstants
from monitor.rules.glr.statistic import z_against
from monitor.rules.lai_shih import design_of
from monitor.rules.lai_shih.counts import is_counted
from monitor.wording.methods import common
from monitor.wording.methods.glr import against_null, describe_z, log_glrs

assumptions = common.group_sequential_assumptions


def describe(plan: Plan) -> list[str]:
    design, constants = design_of(plan), ImpliedConstants.of(plan)
    mirror = ", and that against its mirror image," if design.sides == 2 else ""
    thresholds = constants.thresholds
    return [
        "Lai-Shih group sequential GLR test with modified Haybittle-Peto bounds. "
        + describe_z(plan),
        f"An interim look rejects when the log GLR against the null reaches "
        f"b = {thresholds.b:.4g}, which spends {design.epsilon:.0%} of alpha over the planned "
        f"looks. The last look spends the rest: c = {thresholds.c:.4g} if the plan is kept.",
        "There is no futility bound."
        if design.epsilon_futility is None
        else f"An estimate short of the implied alternative, a {plan.scale.effect_name} of "
        f"{constants.implied_alternative:.4g}, stops the trial for futility when the log "
        f"GLR against it{mirror} reaches b_futility = {thresholds.b_futility:.4g}.",
    ]


def explain(situation: Situation) -> list[str]:
    plan, ruling = situation.plan, situation.ruling
    if math.isinf(ruling.bounds.efficacy):
        return []
    if ruling.final and is_counted(plan):
        return [
            f"{against_null(plan, ruling.z)}. The last bound spends as much of the alpha left as "
            "whole counts allow."
        ]
    if ruling.final:
        return [
            f"{against_null(plan, ruling.z)}. The last bound spends the alpha that the looks "
            "actually taken have left."
        ]
    z_implied = z_against(plan.comparison, situation.statistic, planned_theta(plan))
    thresholds, bound = ImpliedConstants.of(plan).thresholds, float(ruling.bounds.efficacy)
    sentences = list(log_glrs(plan, ruling.z, z_implied, thresholds))
    if bound > thresholds.z_b + 1e-9:
        sentences.append(f"To keep alpha, b is raised at this look to {bound**2 / 2:.3f}.")
    return sentences
