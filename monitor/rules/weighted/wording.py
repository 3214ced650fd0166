"""A weighted design, and each of its looks, in words."""

import math

from scipy.special import ndtr

from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import stops
from monitor.rules.weighted.sizing import Resizing, design_of, limits, resizing_at, total_in_force
from monitor.spec.designs.weighted import Resize


def describe_resize(plan: Plan, resize: Resize) -> list[str]:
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


def resize_warnings(plan: Plan, resize: Resize) -> tuple[str, ...]:
    warnings = []
    if resize.rule == "ratio":
        warnings.append(
            "The ratio rule of Cui, Hung and Wang ignores the estimate's sign: a harmful effect "
            "sets the same size as a benefit as large. Pair it with a futility bound."
        )
    elif (resize.zone, resize.effect, design_of(plan).futility) == (None, "observed", None):
        warnings.append(
            "An estimate that shows no benefit sends the trial to its cap. Add design.futility, "
            'or use rule = "promising-zone".'
        )
    if resize.step is None:
        warnings.append(
            "Whoever learns the new size can work out the interim effect from it. Give "
            "design.resize.step to make it coarse."
        )
    return tuple(warnings)


def explain_size(situation: Situation) -> list[str]:
    plan, ruling, amount = situation.plan, situation.ruling, situation.plan.scale.amount
    if ruling.final:
        return []
    resizing = resizing_at(plan, situation.history, ruling.z, situation.statistic)
    total = float(ruling.terms["total_information"])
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
            ndtr(resizing.margin(d)) for d in (resizing.observed_drift, resizing.design_drift)
        )
        power += f"{observed:.1%} at the estimate and {design:.1%} at the design effect."
        kept = f"Their ratio is from {resize.trigger[0]:g} to {resize.trigger[1]:g}"
    else:
        power += f"{ndtr(resizing.margin(resizing.drift)):.1%} under the {resize.effect} effect."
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
        f"{resizing.drift:.4g} times the square root of their size. So {resizing.target:.0%} "
        f"conditional power takes {amount(resizing.wanted)} "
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


def look_warnings(situation: Situation) -> list[str]:
    plan, ruling, history = situation.plan, situation.ruling, situation.history
    warnings, amount = [], plan.scale.amount
    unweighted = float(situation.statistic.z)
    if ruling.bounds.recommend(unweighted, ruling.final) != ruling.recommendation:
        warnings.append(
            f"The weighted Z ({ruling.z:.3f}) and the unweighted Z ({unweighted:.3f}) fall on "
            "different sides of a bound. Only the weighted Z keeps the type I error, but a result "
            "that counts some subjects above others needs to be explained."
        )
    elif ruling.z * unweighted < 0:
        warnings.append(
            f"The weighted Z ({ruling.z:.3f}) and the unweighted Z ({unweighted:.3f}) favour "
            "different sides, because the stages disagree."
        )
    if ruling.final and len(history) + 1 < len(plan.looks):
        warnings.append(
            f"The trial ends at look {len(history) + 1} of {len(plan.looks)}. A weighted design "
            "keeps its planned bounds, so the alpha of the later looks is not spent."
        )
    start = history[-1].information if history else 0.0
    target = history[-1].next_information if history else plan.looks[0].information
    if abs(ruling.information - target) > 0.1 * (target - start):
        warnings.append(
            f"This look has {amount(ruling.information)} against a target of {amount(target)}. "
            "Its weight and bounds stay as planned."
        )
    return warnings
