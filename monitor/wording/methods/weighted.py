"""The weighted design of Cui, Hung and Wang."""

import math

from scipy.special import ndtr

from monitor.rules.base.plan import Plan
from monitor.rules.base.recorded import or_nan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import stops
from monitor.rules.weighted.rule import WeightedConstants, counts_futility_in_part
from monitor.rules.weighted.sizing import (
    Resizing,
    WeightedTerms,
    design_of,
    limits,
    resizing_at,
    total_in_force,
)
from monitor.spec.designs.weighted import Resize
from monitor.wording.methods import common

SIZES_BY_POWER = True


def describe(plan: Plan) -> list[str]:
    design, constants = design_of(plan), WeightedConstants.of(plan)
    weights = ", ".join(f"{weight:.3f}" for weight in constants.weights)
    sentences = [
        f"Weighted design of Cui, Hung and Wang. The stages' Zs have weights {weights}. "
        "Weights, bounds and the number of looks stay as planned, whatever the stages' sizes.",
        *common.describe_spending(design),
    ]
    if design.resize is None:
        return [*sentences, "No rule changes the size, but the board may do so."]
    power = or_nan(constants.power_without_resizing)
    known = "" if math.isnan(power) else f"Without resizing, power would be {power:.1%}. "
    return [
        *sentences,
        *_describe_resize(plan, design.resize),
        f"{known}Simulation gives the power and expected size with resizing.",
    ]


def explain(situation: Situation) -> list[str]:
    stages = map(WeightedTerms.of, situation.looks)
    parts = [f"{stage.weight:.3f} x {stage.stage_z:.3f}" for stage in stages]
    sd = math.sqrt(situation.ruling.spending_time)
    return [
        f"The weighted Z is ({' + '.join(parts)}) / {sd:.3f} = {situation.ruling.z:.3f}, "
        f"from each stage's planned weight and own Z. The unweighted Z is "
        f"{situation.statistic.z:.3f}.",
        *_explain_size(situation),
    ]


def assumptions(situation: Situation) -> dict[str, str]:
    futility = common.futility_counted(situation)
    return {
        "repeated": "The effects that the weighted test does not reject at this look's bound. "
        + common.coverage(situation, "however the stages were sized"),
        "conditional_power": "The chance that the weighted Z crosses the efficacy bound at a "
        f"later look, at the size now recommended and with no further resizing. {futility}",
        "adjusted": "Stagewise ordering of the weighted Z, carried back through each change of "
        "size, so it holds however the stages were sized. "
        + (common.FUTILITY_IN_PART if counts_futility_in_part(situation) else futility),
    }


def _describe_resize(plan: Plan, resize: Resize) -> list[str]:
    design, amount = design_of(plan), plan.scale.amount
    subject = "the next stage" if resize.scope == "stage" else "the whole trial"
    if resize.rule == "ratio":
        how = "the planned size times the square of the design effect over the estimate"
        if resize.trigger[0] < resize.trigger[1]:
            how += (
                ", if conditional power at the estimate over that at the design effect is below "
                f"{resize.trigger[0]:g} or above {resize.trigger[1]:g}"
            )
    else:
        how = (
            f"that which gives {resize.power or design.power:.0%} conditional power at the "
            f"{'next' if resize.scope == 'stage' else 'last'} look under the {resize.effect} effect"
        )
    if resize.zone:
        how += f", if conditional power is from {resize.zone[0]:.0%} to {resize.zone[1]:.0%}"
    sentences = [f"The size of {subject} becomes {how}."]
    for look in design.resizing_looks:
        floor, cap = limits(plan, resize, look)
        sentences.append(f"Look {look} can set it from {amount(floor)} to {amount(cap)}.")
    if resize.step:
        sentences.append(f"It is rounded up to a multiple of {amount(resize.step)}.")
    return sentences


def _explain_size(situation: Situation) -> list[str]:
    plan, ruling, amount = situation.plan, situation.ruling, situation.plan.scale.amount
    if ruling.final:
        return []
    resizing = resizing_at(plan, situation.history, ruling.z, situation.statistic)
    total = float(WeightedTerms.of(ruling).total_information)
    if resizing is None:
        chosen, sentences = total_in_force(plan, situation.history), ["This look does not resize."]
    else:
        chosen, sentences = resizing.total, _explain_rule(resizing)
    if total > chosen:
        sentences.append(
            f"A total of {amount(chosen)} would leave too little for the stages to come, which "
            "keep their weights, so it is raised."
        )
    lead = "If the trial goes on, its" if stops(ruling.recommendation) else "The"
    sentences.append(
        f"{lead} total size is {amount(plan.scale.round_up(total))} ({amount(plan.max_information)}"
        f" planned), and the next look is at {amount(ruling.next_information)}."
    )
    return sentences


def _explain_rule(resizing: Resizing) -> list[str]:
    scale, resize = resizing.plan.scale, resizing.resize
    estimate, sentences = float(scale.effect(resizing.statistic.theta)), []
    if math.isfinite(estimate):
        sentences.append(f"The estimated {scale.effect_name} is {estimate:.4g}.")
    power = f"With no change of size, conditional power at look {resizing.aim} is "
    if resize.rule == "ratio":
        observed, design = (
            ndtr(resizing.margin(d)) for d in (resizing.observed, resizing.designed)
        )
        power += f"{observed:.1%} at the estimate and {design:.1%} at the design effect."
        kept = f"Their ratio is from {resize.trigger[0]:g} to {resize.trigger[1]:g}"
    else:
        power += f"{ndtr(resizing.margin(resizing.outlook)):.1%} under the {resize.effect} effect."
        kept = "That is outside the promising zone"
    if not resizing.applies:
        return [*sentences, power, f"{kept}, so the size stays as it is."]
    return [*sentences, power, _formula(resizing), _limit(resizing)]


def _formula(resizing: Resizing) -> str:
    plan, amount = resizing.plan, resizing.plan.scale.amount
    if resizing.resize.rule == "ratio":
        if resizing.observed_drift == 0:
            return "The estimate equals the null value, for which no size is enough."
        share = resizing.observed_drift / resizing.design_drift
        return (
            f"The estimate is {share:.3f} times the design effect, so the ratio rule asks for "
            f"{plan.max_information:g} / ({share:.3f})^2 = {amount(resizing.wanted)}."
        )
    if resizing.wanted > 1e40:
        return f"No size gives {resizing.target:.0%} conditional power."
    return (
        f"The data to come must reach a Z of {resizing.needed:.3f}, and their expected Z is "
        f"{resizing.outlook.mean:.4g} times the square root of their size. So "
        f"{resizing.target:.0%} conditional power takes {amount(resizing.wanted)} "
        f"{'in the next stage' if resizing.by_stage else 'in all'}."
    )


def _limit(resizing: Resizing) -> str:
    amount = resizing.plan.scale.amount
    floor, cap = limits(resizing.plan, resizing.resize, resizing.look)
    if resizing.stepped > cap:
        return f"The cap of {amount(cap)} applies."
    if resizing.stepped < floor:
        return f"The floor of {amount(floor)} applies."
    if resizing.resize.step:
        return f"That is rounded up to {amount(resizing.stepped)}, between the floor and the cap."
    return "That is between the floor and the cap."
