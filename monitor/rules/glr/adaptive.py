"""A look of the three- or four-stage test: Bartroff and Lai, (2.2)-(2.4) and (2.10)-(2.12)."""

import math

import numpy as np
from scipy.special import ndtri

from monitor.arrays import Floats, Num
from monitor.endpoints.statistic import Observation, Statistic, where
from monitor.errors import Refusal, Undefined
from monitor.rules.base.group_sequential import has_grown
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.rules.glr import inference, wording
from monitor.rules.glr.bootstrap import Bootstrap
from monitor.rules.glr.ending import last_bound
from monitor.rules.glr.likelihood import Thresholds, futility_bound
from monitor.rules.glr.planning import (
    course,
    design_of,
    is_enumerable,
    make_plan,
    normal_model,
    planned_thresholds,
)
from monitor.sequential.inference import Estimate
from monitor.spec import Comparison
from monitor.wording.table import Table

# A stage must reach this share of its target.
_LEAST_SHARE = 0.8


def _due(plan: Plan, history: History) -> tuple[Num, Num]:
    """The number and target size of the coming stage."""
    if not history:
        return 1, plan.looks[0].information
    return history[-1].terms["next_stage"], history[-1].next_information


def _thresholds(plan: Plan, history: History, statistic: Statistic) -> Thresholds:
    if plan.constants["calibration"] != "monte-carlo":
        return planned_thresholds(plan)
    model, comparison = normal_model(plan), plan.comparison
    least = min(-float(ndtri(comparison.design.alpha)), float(planned_thresholds(plan).final))
    bootstrap = Bootstrap(
        comparison.model_dump_json(),
        model.stages,
        model.alternatives,
        least,
        comparison,
        design_of(comparison),
    )
    if not history:
        return bootstrap.first_look(statistic)
    before = Thresholds.from_json(history[-1].terms)
    if len(history) > 1:
        return before
    return bootstrap.second_look(statistic, history[0].information, before)


class AdaptiveGlr(Rule):
    adaptive = True

    def plan(self, comparison: Comparison) -> Plan:
        return make_plan(comparison)

    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        model, statistic = normal_model(plan), observation.statistic
        stages, size = model.stages, statistic.information
        stage, target = _due(plan, history)
        roots = model.alternatives.roots(statistic)
        thresholds = _thresholds(plan, history, statistic)
        final = observation.final | (stage == stages.last) | (size * (1 + 2e-6) >= stages.maximum)
        short = final
        if history:
            grown = has_grown(history[-1].information, size)
            reached = np.logical_and(size >= _LEAST_SHARE * stages.maximum * (1 - 1e-9), grown)
            short = final & ~reached
        ending = last_bound(plan, history, size, final, thresholds.final)
        efficacy = where(final, ending, thresholds.efficacy)
        gap, theta = roots.null - roots.futility, model.alternatives.futility
        futility = futility_bound(plan.comparison, statistic, theta, gap, thresholds.futility)
        bounds = Bounds(efficacy, where(final, efficacy, np.minimum(futility, efficacy)))
        following, next_size = stages.after(stage, size, roots)
        return Ruling(
            statistic=statistic,
            z=roots.null,
            bounds=bounds,
            recommendation=bounds.recommend(roots.null, final),
            final=final,
            next_information=where(final, math.nan, next_size),
            terms={
                "stage": where(final, float(stages.last), stage * 1.0),
                "next_stage": where(final, math.nan, following),
                "target_information": target,
                "deviation": size / target - 1,
                "cut_short": short * 1.0,
                "z_alternative": roots.futility,
                **thresholds.to_json(),
            },
        )

    def describe(self, plan: Plan) -> list[str | Table]:
        return wording.describe(plan)

    def binds(self, plan: Plan) -> bool:
        return True

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        size = float(observation.statistic.information)
        if history and history[-1].final:
            raise Refusal("The last stage has been taken, and this design allows no further look.")
        if (
            is_enumerable(plan.comparison, plan.max_information)
            and not observation.statistic.groups
        ):
            raise Refusal(
                "This design's error rates are those of the count of events, which a Z or an "
                "estimate does not give. Look with a data file."
            )
        if observation.final:
            return
        # The target is closed information, so these messages leave it out.
        remedy = "Look again when there are more data, or end the trial with --final."
        if history and not has_grown(float(history[-1].information), size):
            raise Refusal(f"Information has not grown since the last look. {remedy}")
        if size < _LEAST_SHARE * _due(plan, history)[1] * (1 - 1e-9):
            raise Refusal(
                f"At {plan.scale.amount(size)} this stage is well short of its target, and the "
                f"design has no look to spare. {remedy}"
            )

    def explain(self, situation: Situation) -> list[str]:
        return wording.explain(situation)

    def warnings(self, situation: Situation) -> list[str]:
        return wording.warnings(situation)

    def remaining(self, situation: Situation) -> list[PlannedLook]:
        ruling = situation.ruling
        if ruling.final:
            return []
        return course(
            inference.observed_model(situation.plan, ruling),
            Thresholds.from_json(ruling.terms),
            int(ruling.terms["next_stage"]),
            float(ruling.next_information),
            float(ruling.z) / math.sqrt(situation.statistic.fisher),
        )

    def repeated_interval(self, situation: Situation) -> tuple[float, float]:
        raise Undefined(
            "The thresholds hold for the stage sizes that the null gives rise to. Other effects "
            "give other sizes, so the bounds do not make a repeated interval."
        )

    def repeated_p(self, situation: Situation) -> float:
        raise Undefined(
            "The stage sizes depend on alpha, so a test at another level would not have taken "
            "these looks."
        )

    def conditional_power(self, situation: Situation, theta: Floats) -> Floats:
        return inference.conditional_power(situation, theta)

    def predictive_power(self, situation: Situation, mean: float, variance: float) -> float:
        return inference.predictive_power(situation, mean, variance)

    def adjusted(self, situation: Situation) -> Estimate:
        return inference.adjusted(situation)

    def assumptions(self, situation: Situation) -> dict[str, str]:
        exact = is_enumerable(situation.plan.comparison, situation.plan.max_information)
        model = "exact binomial" if exact else "normal"
        return {
            "conditional_power": "The chance of rejecting at a later stage, with each stage sized "
            f"by the design's rule and futility stops counted, on the {model} model.",
            "adjusted": "Outcomes are ordered from early efficacy, through the last stage, to "
            f"early futility, and by Z within a stage. The {model} model is summed over every "
            "size that the design's rule can choose.",
        }
