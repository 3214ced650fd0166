"""Stages, for the tests that combine a separate Z from each.

Under the null hypothesis a stage's Z is standard normal whatever came before it, even if its size
was chosen from the data.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np

from monitor.arrays import Num
from monitor.data.subjects import Group
from monitor.endpoints.analysis import Untested
from monitor.endpoints.binary.rates import Rates
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.rules.base.growth import has_grown
from monitor.rules.base.plan import Plan
from monitor.rules.base.recorded import Terms
from monitor.rules.base.rule import Rule, Situation
from monitor.rules.base.ruling import Bounds, History, Ruling
from monitor.rules.base.short_stage import part_way
from monitor.sequential.walk import increment
from monitor.spec import Comparison


def _precision(plan: Plan, statistic: Statistic) -> Num:
    """The score's variance, up to a factor that is the same at every look.

    A statistic from elsewhere has it only in the design's unit: its Fisher information is a planned
    one if it came as a Z, and an observed one if it came with a standard error.
    """
    return statistic.information if plan.comparison.data is None else statistic.fisher


def stage_of(plan: Plan, history: History, observation: Observation) -> Statistic:
    """The statistic of the new subjects or, where they cannot be told, the score's increment."""
    now = observation.statistic
    if not history:
        return now
    before = history[-1].statistic
    if observation.stage is not None and before.groups:
        return observation.stage
    earlier, so_far = _precision(plan, before), _precision(plan, now)
    if np.ndim(now.z) == 0 and not (
        has_grown(earlier, so_far) and now.information > before.information
    ):
        return Untested()
    z, fisher = (
        increment(before.z, earlier, now.z, so_far),
        now.fisher / so_far * (so_far - earlier),
    )
    return Statistic.normal(z, now.information - before.information, fisher)


def bounds_for(stage: Statistic, bounds: Bounds, z: Num) -> Bounds:
    """That a stage is empty is known before the look, so its Z of 0 must never bring a success."""
    if isinstance(stage, Untested) and not bounds.harm < z < bounds.efficacy:
        return Bounds()
    return bounds


class StageByStage(Rule):
    """Each look needs a new stage, with a Z of its own."""

    adaptive = True
    uses_stages = True

    def least_information(self, plan: Plan, history: History) -> float:
        return part_way(plan, history)

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        if isinstance(stage_of(plan, history, observation), Untested) and not observation.final:
            raise Refusal(Notice("no_new_stage", look=len(history)))

    def warnings(self, situation: Situation) -> list[Notice]:
        stage = stage_of(situation.plan, situation.history, situation.observation)
        if isinstance(stage, Untested):
            return [Notice("stage_untested")]
        alike = situation.history and stage.groups and not any(g.squares for g in stage.groups)
        return [Notice("stage_without_variance")] if alike else []


def least_stage(scale: Scale) -> float:
    """Two subjects for each arm, without which a stage can have no variance; or one event."""
    unit = scale.comparison.design.information
    if unit != "subjects":
        return 0.0 if unit == "fisher" else 1.0
    share = scale.treated_share
    return 2.0 if scale.comparison.single_arm else 2 / min(share, 1 - share)


def small_stage_warnings(comparison: Comparison, smallest: float) -> tuple[Notice, ...]:
    rates = endpoint_type(comparison).family == "binomial"
    small = comparison.design.information == "subjects" and smallest < 200
    return (Notice("small_stage"),) if rates and small else ()


def warn_if_small(plan: Plan) -> Plan:
    """For a test of all the data so far, which are fewest at the first look."""
    small = small_stage_warnings(plan.comparison, plan.looks[0].information)
    return replace(plan, warnings=plan.warnings + small)


class StageTerms(Terms):
    """What the record keeps of a stage, so that later looks can test other effects with it."""

    stage_z: Num
    stage_fisher: Num
    # Of a t test.
    stage_theta: Num = None
    stage_df: Num = None
    # Of a test of rates. A single arm is the treatment.
    stage_treatment_subjects: Num = None
    stage_treatment_rate: Num = None
    stage_control_subjects: Num = None
    stage_control_rate: Num = None

    @classmethod
    def of_stage(cls, stage: Statistic, **own: Any) -> Self:
        """With the terms that a subclass adds."""
        if stage.df is not None:
            own |= {"stage_theta": stage.theta, "stage_df": stage.df}
        elif type(stage) is Rates:
            for arm, group in zip(("treatment", "control"), stage.groups[::-1], strict=False):
                own |= {f"stage_{arm}_subjects": group.n, f"stage_{arm}_rate": group.mean}
        return cls(stage_z=stage.z, stage_fisher=stage.fisher, **own)

    @property
    def groups(self) -> list[Group]:
        arms = (
            (self.stage_control_subjects, self.stage_control_rate),
            (self.stage_treatment_subjects, self.stage_treatment_rate),
        )
        return [Group(n, rate, n * rate * (1 - rate)) for n, rate in arms if n is not None]


@dataclass(frozen=True, kw_only=True)
class _Share(Statistic):
    """A stage known only by its Z, and by its share of the information in all the data.

    An effect moves its score by that share of what it moves the whole score. Unlike the normal
    form, this follows the log-rank or stratified test where that is not linear in the effect.
    """

    share: float
    # How far the Z of all the data falls when an effect is tested in place of 0.
    fall: Callable[[float], float]

    def z_at(self, theta: Num) -> Num:
        return self.z - self.fall(float(theta)) * math.sqrt(self.share)


def recorded_stages(situation: Situation) -> list[Statistic]:
    """Every stage so far, each as it was at its own look."""
    whole = situation.statistic
    if not situation.history:
        return [whole]
    fall = cache(lambda theta: float(whole.z - whole.z_at(theta)))
    return [_recorded(situation, look, fall) for look in situation.looks]


def _recorded(situation: Situation, look: Ruling, fall: Callable[[float], float]) -> Statistic:
    plan, terms = situation.plan, StageTerms.of(look)
    z, fisher, df = terms.stage_z, terms.stage_fisher, terms.stage_df
    if df is not None:
        return Statistic(z=z, information=math.nan, theta=terms.stage_theta, fisher=fisher, df=df)
    if terms.groups:
        return Rates.from_groups(plan.comparison, terms.groups)
    so_far = _precision(plan, look.statistic) / _precision(plan, situation.statistic)
    share = float(so_far * fisher / look.statistic.fisher)
    return _Share(z=z, information=math.nan, theta=math.nan, fisher=fisher, share=share, fall=fall)
