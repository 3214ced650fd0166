"""A GLR design and its looks in words."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from monitor.rules.base.plan import Plan
from monitor.rules.base.rule import Situation
from monitor.rules.base.ruling import stops
from monitor.rules.glr.binomial import BinomialModel
from monitor.rules.glr.planning import best_model, design_of, is_enumerable, normal_model
from monitor.rules.glr.recorded import GlrConstants, GlrTerms
from monitor.rules.glr.sizing import ConditionalPowerSizing, Sizing
from monitor.rules.glr.statistic import uses_likelihood
from monitor.rules.glr.thresholds import SignedRoots, Thresholds
from monitor.rules.glr.weighting import Standing
from monitor.sequential.walk import LEAST_GAIN
from monitor.wording.table import Table

_SIZE_ROWS = 8
_SOLVED_AGAIN = " The first look solves them again, at the size and variance that it finds."


def describe(plan: Plan) -> list[str | Table]:
    model, constants = best_model(plan), GlrConstants.of(plan)
    thresholds, errors = constants.thresholds, constants.error_rates
    parts: list[str | Table] = [
        *_describe_stages(plan, model.sizing),
        f"{describe_z(plan)} Before the last "
        "stage, a favourable estimate stops the trial for efficacy when the log GLR against the "
        f"null reaches b = {thresholds.b:.4g} (Z = {thresholds.z_b:.3f}). An estimate short of the "
        f"implied alternative, a {plan.scale.effect_name} of "
        f"{constants.implied_alternative:.4g}, stops it for futility when the log GLR against "
        f"that reaches b_futility = {thresholds.b_futility:.4g}. The last stage rejects at "
        f"c = {thresholds.c:.4g} (Z = {thresholds.z_c:.3f}).",
        _describe_calibration(plan),
        f"{'By enumeration' if is_enumerable(plan) else 'On the normal model'}, type I error is "
        f"{errors['type_one']:.4g} ({errors['type_one_early']:.4g} before the last stage), and "
        f"power at the implied alternative is {1 - errors['type_two']:.1%}.",
        "The table of planned bounds shows one course that the trial can take: the data set the "
        "sizes between the first look and the last.",
    ]
    if isinstance(model, BinomialModel) and constants.calibration != "monte-carlo":
        rows = list(_decisions(model, thresholds))
        return [*parts, Table("Decisions", ("Stage", "Subjects", "Events", "Action"), rows)]
    header = ("Z at look 1", "Estimate", "Look 2 at", "Stage")
    return [*parts, Table("Size of the second look (approximate)", header, _sizes(plan))]


def describe_z(plan: Plan) -> str:
    if uses_likelihood(plan.comparison):
        return "Z is the signed root of twice the log generalized likelihood ratio (GLR)."
    return (
        "Z is that of the endpoint's own test, and half its square stands for the log generalized "
        "likelihood ratio (GLR)."
    )


def _sizes(plan: Plan) -> list[tuple[str, ...]]:
    """On the normal model, at even steps of Z between the first look's bounds."""
    model, scale, first = normal_model(plan), plan.scale, plan.looks[0]
    size, edges = first.information, (first.bounds.futility, first.bounds.efficacy)
    zs = np.linspace(*edges, 2 * _SIZE_ROWS + 1)[1::2]
    following, targets = model.sizing.after(1, size, model.signed_roots(size, zs))
    effects = scale.effect(zs / math.sqrt(model.fisher_per_unit * size))
    return [
        (f"{z:.2f}", f"{effect:.3g}", scale.amount(target), str(stage))
        for z, effect, target, stage in zip(zs, effects, targets, following, strict=True)
    ]


def _describe_stages(plan: Plan, sizing: Sizing) -> list[str]:
    amount, four_stage = plan.scale.amount, sizing.last == 4
    sentences = [
        f"Bartroff-Lai adaptive GLR test in at most {'four' if four_stage else 'three'} stages: "
        f"the first look at {amount(sizing.first)}, the last at {amount(sizing.maximum)}."
    ]
    if isinstance(sizing, ConditionalPowerSizing):
        how = f"for conditional power of {1 - sizing.beta:.0%} at the first estimate"
    else:
        how = f"by Hoeffding's bound at the first estimate, plus {100 * sizing.inflation:g}%"
    sentences.append(f"Stage 2 is sized {how}, up to {amount(sizing.caps[0])}.")
    if four_stage:
        sentences.append(
            f"It weighs the null against {_alternative_for(plan, 2)}. Stage 3 is sized likewise "
            f"against the implied alternative, up to {amount(sizing.caps[1])}."
        )
    return sentences


def _alternative_for(plan: Plan, stage: int) -> str:
    """The one that sizes this stage, by name and value."""
    initial, implied = normal_model(plan).alternatives
    theta = initial if stage == 2 else implied
    name = "implied" if theta == implied else "initial"
    return f"the {name} alternative (a {plan.scale.effect_name} of {plan.scale.effect(theta):.4g})"


def _describe_calibration(plan: Plan) -> str:
    design = design_of(plan)
    shares = (
        f"to spend {design.epsilon:.0%} of alpha and {design.epsilon_futility:.0%} of beta before "
        "the last stage"
    )
    return {
        "given": "The thresholds are given in the spec.",
        "integration": f"The thresholds come from integrating the normal model, {shares}."
        + ("" if is_enumerable(plan) else _SOLVED_AGAIN),
        "exact": f"The thresholds come from enumerating every outcome, {shares} (or less).",
        "monte-carlo": f"These thresholds are provisional. The first two looks set them by "
        f"{design.replicates:,} simulated trials at the trial's own estimates (seed "
        f"{design.seed}), {shares}.",
    }[GlrConstants.of(plan).calibration]


def _decisions(model: BinomialModel, thresholds: Thresholds) -> Iterator[tuple[str, ...]]:
    """The paper's Table 1: what each count of events leads to, at each size that can arise."""
    transitions = model.outcomes(thresholds).transitions
    for stage, size in sorted({(t.stage, int(n)) for t in transitions for n in np.unique(t.size)}):
        z = model.signed_roots(size)
        if stage == model.sizing.last:
            actions = np.where(thresholds.rejects_at_last(z), "efficacy", "not significant")
        else:
            following, target = model.sizing.after(stage, size, z)
            onward = list(map("go on to {:.0f} (stage {})".format, target, following))
            actions = np.where(thresholds.accepts_early(z), "futility", onward)
            actions = np.where(thresholds.rejects_early(z), "efficacy", actions)
        for action, run in groupby(range(size + 1), key=actions.__getitem__):
            first, *rest = run
            counts = f"{first} to {rest[-1]}" if rest else str(first)
            yield str(stage), str(size), counts, str(action)


def explain(situation: Situation) -> list[str]:
    plan, ruling = situation.plan, situation.ruling
    model, scale, terms = normal_model(plan), plan.scale, GlrTerms.of(ruling)
    at = Standing.after(plan, situation.looks)
    size = float(at.design_size)
    z = at.roots(model.alternatives.signed_roots(plan.comparison, situation.statistic))
    estimate = float(scale.effect(situation.statistic.theta))
    shown = f"{estimate:.4g}" if np.isfinite(estimate) else "not finite"
    sentences = [
        f"This is stage {terms.stage:.0f} of {model.sizing.last}, at {scale.amount(at.size)}. The "
        f"estimated {scale.effect_name} is {shown}.",
        *_new_thresholds(situation),
    ]
    if ruling.final:
        return [*sentences, f"{against_null(plan, at.z)}.", _last_bound(situation)]
    if not at.is_on_target:
        sentences.append(
            f"A stage has missed its target, so each counts for the size that it was meant to add. "
            f"That gives a weighted Z of {at.weighted_z:.3f} at {scale.amount(size)}, from which "
            "the figures below follow. The bounds shown are the same rule, put for the ordinary Z."
        )
    sentences.append(" ".join(log_glrs(plan, z.null, z.implied, terms.thresholds)))
    if stops(ruling.recommendation):
        sentences.append("A bound is crossed, so what follows applies only if the board goes on.")
    for later in range(int(terms.stage) + 1, model.sizing.last):
        wanted = float(model.sizing.wanted(later, size, z))
        cap = model.sizing.caps[later - 2]
        sentences.append(_formula(plan, model.sizing, later, size, z))
        if min(wanted, cap) > size * (1 + LEAST_GAIN):
            how = "The cap applies" if wanted > cap else "No cap applies, and it is rounded up"
            kind = "last" if ruling.next_information >= model.sizing.maximum else "next"
            if ruling.next_information > terms.next_design_information:
                how += ", and the stage still adds its whole size to this long one"
            following = scale.amount(ruling.next_information)
            return [*sentences, f"{how}: the {kind} look is at {following}."]
        sentences.append(f"The trial already has enough for stage {later}, which is left out.")
    return [*sentences, f"The last look is at the maximum, {scale.amount(model.sizing.maximum)}."]


def _new_thresholds(situation: Situation) -> Iterator[str]:
    """At the look that sets them."""
    plan, used = situation.plan, GlrTerms.of(situation.ruling).thresholds
    before = GlrConstants.of(plan).thresholds
    if situation.history:
        before = GlrTerms.of(situation.history[-1]).thresholds
    elif situation.ruling.final:
        return
    if used != before:
        yield (
            f"For the sizes and variance found, the thresholds are b = {used.b:.3f}, b_futility = "
            f"{used.b_futility:.3f} and c = {used.c:.3f}."
        )


def against_null(plan: Plan, z: float) -> str:
    harmful = z < 0 and plan.comparison.design.sides == 1
    aside = ", with the estimate on the wrong side of it," if harmful else ""
    return f"The log GLR against the null{aside} is {z**2 / 2:.3f}"


def log_glrs(plan: Plan, z: float, z_implied: float, thresholds: Thresholds) -> Iterator[str]:
    """An interim look's statistics beside their thresholds."""
    yield f"{against_null(plan, z)} (b = {thresholds.b:.3f})."
    if math.isfinite(thresholds.b_futility):
        yield (
            f"Against the implied alternative it is {z_implied**2 / 2:.3f} (b_futility = "
            f"{thresholds.b_futility:.3f}), with the estimate "
            f"{'short of' if z_implied < 0 else 'beyond'} that alternative."
        )


def _last_bound(situation: Situation) -> str:
    ruling = situation.ruling
    bound, thresholds = float(ruling.bounds.efficacy), GlrTerms.of(ruling).thresholds
    if not situation.history:
        return "The first look is also the last, so it is a fixed-sample test at alpha."
    if math.isinf(bound):
        return "This look cannot reject: given the look before, it has no alpha to spend."
    planned = f"c = {thresholds.c:.3f} (Z = {thresholds.z_c:.3f})"
    if abs(bound - thresholds.z_c) <= 1e-9:
        return f"A favourable estimate rejects at {planned}."
    return (
        f"The trial's sizes missed their targets, so the bound is "
        f"{'raised' if bound > thresholds.z_c else 'lowered'} from {planned} to Z = {bound:.3f}. "
        "That keeps within the plan's type I error, given the look before."
    )


def _formula(plan: Plan, sizing: Sizing, stage: int, size: float, z: SignedRoots) -> str:
    def amount(value: float) -> str:
        return plan.scale.amount(value) if value < 1e6 * sizing.maximum else "any amount"

    null, alternative = (amount(float(term)) for term in sizing.sizes_to_reject(stage, size, z))
    wanted = amount(float(sizing.wanted(stage, size, z)))
    if not isinstance(sizing, ConditionalPowerSizing):
        return (
            f"For stage {stage}, rejecting the null at this estimate would take {null} "
            f"(|log alpha| / I0). Against {_alternative_for(plan, stage)} the log GLR is "
            f"{(z.initial if stage == 2 else z.implied) ** 2 / 2:.3f}, so rejecting that would "
            f"take {alternative} (|log beta| / I1). Each I is its log GLR over {amount(size)}. "
            f"The lesser size, plus {100 * sizing.inflation:g}%, is {wanted}."
        )
    if z.null > 0:
        return f"Conditional power of {1 - sizing.beta:.0%} at this estimate takes {wanted}."
    return (
        "The estimate does not favour treatment, so stage 2 is sized to reject the alternative, "
        f"which takes {wanted} (|log beta| / I1)."
    )


def assumptions(situation: Situation) -> dict[str, str]:
    model = "exact binomial" if is_enumerable(situation.plan) else "normal"
    return {
        "conditional_power": "The chance of rejecting at a later stage, with each stage sized by "
        f"the design's rule and futility stops counted, on the {model} model.",
        "repeated": "The effects that the design, shifted to test each one on this trial's stages, "
        "does not reject. Whenever the trial stops, each limit errs with a chance of at most "
        "alpha, on the normal model.",
        "adjusted": "Outcomes are ordered from early efficacy, through the last stage, to early "
        f"futility, and by Z within a stage. The {model} model is summed over every size that the "
        "design's rule can choose.",
    }
