"""A GLR design and its looks in words."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import Ruling, stops
from monitor.rules.glr.binomial import BinomialModel
from monitor.rules.glr.likelihood import Thresholds
from monitor.rules.glr.planning import (
    best_model,
    design_of,
    is_enumerable,
    normal_model,
    planned_thresholds,
)
from monitor.rules.glr.stages import ConditionalPowerStages, Roots, Stages
from monitor.sequential.walk import LEAST_GAIN
from monitor.wording.table import Table

# A stage further than these shares from its target draws a warning. Only short ones raise alpha.
_SHORT, _OVER = 0.02, 0.1
_SIZE_ROWS = 8


def describe(plan: Plan) -> list[str | Table]:
    model, constants = best_model(plan), plan.constants
    values, errors = constants["thresholds"], constants["error_rates"]
    exact, roots = isinstance(model, BinomialModel), planned_thresholds(plan)
    parts: list[str | Table] = [
        *_describe_stages(plan, model.stages),
        "Z is the signed root of twice the log generalized likelihood ratio (GLR). Before the last "
        "stage, a favourable estimate stops the trial for efficacy when the log GLR against the "
        f"null reaches b = {values['b']:.4g} (Z = {roots.efficacy:.3f}). An estimate short of the "
        f"implied alternative, a {plan.scale.effect_name} of "
        f"{constants['implied_alternative']:.4g}, stops it for futility when the log GLR against "
        f"that reaches b_futility = {values['b_futility']:.4g}. The last stage rejects at "
        f"c = {values['c']:.4g} (Z = {roots.final:.3f}).",
        _describe_calibration(plan),
        f"{'By enumeration' if exact else 'On the normal model'}, type I error is "
        f"{errors['type_one']:.4g} ({errors['type_one_early']:.4g} before the last stage), and "
        f"power at the implied alternative is {1 - errors['type_two']:.1%}.",
        "The table of planned bounds shows one course that the trial can take: the data set the "
        "sizes between the first look and the last.",
    ]
    if isinstance(model, BinomialModel) and constants["calibration"] != "monte-carlo":
        rows = list(_decisions(model, roots))
        return [*parts, Table("Decisions", ("Stage", "Subjects", "Events", "Action"), rows)]
    header = ("Z at look 1", "Estimate", "Look 2 at", "Stage")
    return [*parts, Table("Size of the second look (approximate)", header, _sizes(plan))]


def _sizes(plan: Plan) -> list[tuple[str, ...]]:
    """On the normal model, at even steps of Z between the first look's bounds."""
    model, scale, first = normal_model(plan), plan.scale, plan.looks[0]
    size, edges = first.information, (first.bounds.futility, first.bounds.efficacy)
    zs = np.linspace(*edges, 2 * _SIZE_ROWS + 1)[1::2]
    following, targets = model.stages.after(1, size, model.roots(size, zs))
    effects = scale.effect(zs / math.sqrt(model.fisher_per_unit * size))
    return [
        (f"{z:.2f}", f"{effect:.3g}", scale.amount(target), str(stage))
        for z, effect, target, stage in zip(zs, effects, targets, following, strict=True)
    ]


def _describe_stages(plan: Plan, stages: Stages) -> list[str]:
    amount, four_stage = plan.scale.amount, stages.last == 4
    sentences = [
        f"Bartroff-Lai adaptive GLR test in at most {'four' if four_stage else 'three'} stages: "
        f"the first look at {amount(stages.first)}, the last at {amount(stages.maximum)}."
    ]
    if isinstance(stages, ConditionalPowerStages):
        how = f"for conditional power of {1 - stages.beta:.0%} at the first estimate"
    else:
        how = f"by Hoeffding's bound at the first estimate, plus {100 * stages.inflation:g}%"
    sentences.append(f"Stage 2 is sized {how}, up to {amount(stages.caps[0])}.")
    if four_stage:
        initial = plan.scale.effect(normal_model(plan).alternatives.initial)
        sentences.append(
            f"It weighs the null against a {plan.scale.effect_name} of {initial:.4g}. Stage 3 is "
            f"sized likewise against the implied alternative, up to {amount(stages.caps[1])}."
        )
    return sentences


def _describe_calibration(plan: Plan) -> str:
    design = design_of(plan.comparison)
    shares = (
        f"to spend {design.epsilon:.0%} of alpha and {design.epsilon_futility:.0%} of beta before "
        "the last stage"
    )
    return {
        "given": "The thresholds are given in the spec.",
        "integration": f"The thresholds come from integrating the normal model, {shares}.",
        "exact": f"The thresholds come from enumerating every outcome, {shares} (or less).",
        "monte-carlo": f"These thresholds are provisional. The first two looks set them by "
        f"{design.replicates:,} simulated trials at the trial's own estimates (seed "
        f"{design.seed}), {shares}.",
    }[plan.constants["calibration"]]


def _decisions(model: BinomialModel, thresholds: Thresholds) -> Iterator[tuple[str, ...]]:
    """The paper's Table 1: what each count of events leads to, at each size that can arise."""
    legs = model.paths(thresholds).legs
    for stage, size in sorted({(leg.stage, int(n)) for leg in legs for n in np.unique(leg.size)}):
        roots = model.roots(size)
        if stage == model.stages.last:
            actions = np.where(roots.null >= thresholds.final, "efficacy", "not significant")
        else:
            following, target = model.stages.after(stage, size, roots)
            onward = [
                f"go on to {n:.0f} (stage {k})" for k, n in zip(following, target, strict=True)
            ]
            actions = np.where(roots.futility <= -thresholds.futility, "futility", onward)
            actions = np.where(roots.null >= thresholds.efficacy, "efficacy", actions)
        for action, run in groupby(range(size + 1), key=actions.__getitem__):
            first, *rest = run
            counts = f"{first} to {rest[-1]}" if rest else str(first)
            yield str(stage), str(size), counts, str(action)


def explain(situation: Situation) -> list[str]:
    plan, ruling = situation.plan, situation.ruling
    model, scale, terms = normal_model(plan), plan.scale, ruling.terms
    size, roots = float(ruling.information), model.alternatives.roots(situation.statistic)
    estimate = float(scale.effect(situation.statistic.theta))
    shown = f"{estimate:.4g}" if np.isfinite(estimate) else "not finite"
    sentences = [
        f"This is stage {terms['stage']:.0f} of {model.stages.last}, at {scale.amount(size)}. The "
        f"estimated {scale.effect_name} is {shown}."
    ]
    against_null = f"The log GLR against the null is {roots.null**2 / 2:.3f}"
    if ruling.final:
        return [*sentences, f"{against_null}.", _last_bound(situation)]
    sentences.append(
        f"{against_null} (b = {terms['b']:.3f}). Against the implied alternative it is "
        f"{roots.futility**2 / 2:.3f} (b_futility = {terms['b_futility']:.3f}), with the estimate "
        f"{'short of' if roots.futility < 0 else 'beyond'} that alternative."
    )
    if stops(ruling.recommendation):
        sentences.append("A bound is crossed, so what follows applies only if the board goes on.")
    for later in range(int(terms["stage"]) + 1, model.stages.last):
        wanted = float(model.stages.wanted(later, size, roots))
        cap = model.stages.caps[later - 2]
        sentences.append(_formula(plan, model.stages, later, size, roots))
        if min(wanted, cap) > size * (1 + LEAST_GAIN):
            how = "The cap applies" if wanted > cap else "No cap applies, and it is rounded up"
            kind = "last" if terms["next_stage"] == model.stages.last else "next"
            following = scale.amount(ruling.next_information)
            return [*sentences, f"{how}: the {kind} look is at {following}."]
        sentences.append(f"The trial already has enough for stage {later}, which is left out.")
    return [*sentences, f"The last look is at the maximum, {scale.amount(model.stages.maximum)}."]


def _last_bound(situation: Situation) -> str:
    ruling = situation.ruling
    bound, c = float(ruling.bounds.efficacy), Thresholds.from_json(ruling.terms).final
    if not situation.history:
        return "The first look is also the last, so it is a fixed-sample test at alpha."
    if math.isinf(bound):
        return "This look cannot reject: given the look before, it has no alpha to spend."
    planned = f"c = {ruling.terms['c']:.3f} (Z = {c:.3f})"
    if bound <= c + 1e-9:
        return f"A favourable estimate rejects at {planned}."
    return (
        f"The trial ends off its planned size, so the bound is raised from {planned} to "
        f"Z = {bound:.3f}. That keeps the plan's type I error, given the look before."
    )


def warnings(situation: Situation) -> list[str]:
    plan, ruling, found = situation.plan, situation.ruling, []
    if ruling.final and ruling.information < 0.9 * plan.max_information:
        found.append("The trial ends short of its planned size, so power is below plan.")
    # The decision rests on every stage, so the last look repeats what earlier ones said.
    looks = list(enumerate([*situation.history, ruling], 1))
    for number, look in looks if ruling.final or stops(ruling.recommendation) else looks[-1:]:
        if effect := _effect_of_a_miss(plan, look):
            target, deviation = look.terms["target_information"], look.terms["deviation"]
            found.append(
                f"Look {number} has {plan.scale.amount(look.information)} against a target of "
                f"{target:g} ({deviation:+.0%}). The thresholds assume the target, so {effect}."
            )
    return found


def _effect_of_a_miss(plan: Plan, look: Ruling) -> str | None:
    deviation, exact = look.terms["deviation"], is_enumerable(plan.comparison, plan.max_information)
    if look.final and (exact or look.terms["cut_short"] or look.information < plan.max_information):
        return None  # its bound allows for its size
    if exact:
        return "type I error is no longer exact, and can exceed alpha" if deviation else None
    if deviation < -_SHORT - 1e-9:
        return "futility stops are rarer than planned, and type I error is a little above alpha"
    return "type I error can differ from the plan's" if deviation > _OVER + 1e-9 else None


def _formula(plan: Plan, stages: Stages, stage: int, size: float, roots: Roots) -> str:
    def amount(value: float) -> str:
        return plan.scale.amount(value) if value < 1e6 * stages.maximum else "any amount"

    null, alternative = (amount(float(term)) for term in stages.terms(stage, size, roots))
    wanted = amount(float(stages.wanted(stage, size, roots)))
    if not isinstance(stages, ConditionalPowerStages):
        return (
            f"For stage {stage}, rejecting the null at this estimate would take {null} "
            f"(|log alpha| / I0), and rejecting the alternative {alternative} (|log beta| / I1). "
            "Each I is that log GLR over the size so far. "
            f"The lesser size, plus {100 * stages.inflation:g}%, is {wanted}."
        )
    if roots.null > 0:
        return f"Conditional power of {1 - stages.beta:.0%} at this estimate takes {wanted}."
    return (
        "The estimate does not favour treatment, so stage 2 is sized to reject the alternative, "
        f"which takes {wanted} (|log beta| / I1)."
    )
