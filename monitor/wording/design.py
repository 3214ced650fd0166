"""A plan as people and programs read it: in natural units, and in words."""

import math

from pydantic import ConfigDict

from monitor.arrays import plain
from monitor.endpoints.naming import analysis_in_words
from monitor.notice import Notice
from monitor.record import Record
from monitor.rules import rule_for
from monitor.rules.base.look_bounds import LookBounds, foreseen
from monitor.rules.base.plan import Plan
from monitor.wording import methods
from monitor.wording.claims import Aim, Claim, aim_of, claim
from monitor.wording.table import Table


class Hypothesis(Record):
    """What is tested. It comes from the locked spec alone, and every output states it."""

    effect: str
    better: str
    null: float
    sides: int
    alpha: float
    binding: bool
    unit: str
    statement: str
    # What a success shows. Format 1 did not record it, so there a view fills it in from the spec.
    aim: Aim | None = None

    @property
    def claim(self) -> Claim:
        return claim(self.aim, self.null)


class DesignSummary(Record):
    """A design before any data. A method's own values, such as `thresholds`, are further fields."""

    model_config = ConfigDict(extra="allow")

    trial: str
    method: str
    hypothesis: Hypothesis
    max_information: float
    design_effect: float | None
    power: float | None
    inflation_factor: float | None
    # Only for a test that is not exact. They are exhibits.
    simulated_type_one_error: float | None = None
    simulated_type_one_error_se: float | None = None
    expected_information: dict[str, float | None]
    looks: list[LookBounds]
    analysis: str
    description: list[str]
    tables: list[Table]
    warnings: list[str]
    undefined: dict[str, str]


def hypothesis(plan: Plan) -> Hypothesis:
    comparison, design, effect = plan.comparison, plan.comparison.design, plan.scale.effect_name
    binding = rule_for(comparison).binds(plan)
    against = "" if comparison.single_arm else " (treatment against control)"
    aim = aim_of(comparison)
    margin = aim in ("non_inferiority", "superiority_by_margin")
    has_futility = any(math.isfinite(look.bounds.futility) for look in plan.looks[:-1])
    futility = "binding" if binding else "non-binding" if has_futility else "no"
    sides = ("one", "two")[design.sides - 1]
    statement = (
        f"A {comparison.endpoint.better} {effect}{against} is better; tested against "
        f"{'a margin of ' if margin else ''}{comparison.null:g}, {sides}-sided "
        f"at alpha {design.alpha:g}, with {futility} futility."
    )
    return Hypothesis(
        effect=effect,
        better=comparison.endpoint.better,
        null=comparison.null,
        sides=design.sides,
        alpha=design.alpha,
        binding=binding,
        unit=design.information,
        statement=f"{statement} {claim(aim, comparison.null).meaning}".strip(),
        aim=aim,
    )


def summarise(plan: Plan, described: bool = True) -> DesignSummary:
    scale, parts = plan.scale, methods.describe(plan) if described else []
    theta = plan.design_theta(scale.fisher_per_unit) if scale.drift_gives_effect else None
    why = Notice("no_design_effect") if plan.drift is None else Notice("power_depends_on_sizes")
    values = plain({"power": plan.power, "inflation_factor": plan.inflation_factor})
    undefined = {name: why.words() for name, value in values.items() if value is None}
    if scale.fisher_per_unit is None:
        undefined["effect_bounds"] = "They need endpoint.sd or endpoint.control_rate."
    tested = scale.fisher_per_unit if plan.spread == 1 else scale.null_fisher_per_unit
    # A plan is shown as it was when it was locked.
    by_count = bool(getattr(plan.constants, "whole_counts", None))
    common = {
        "trial": plan.comparison.trial.id,
        "method": plan.comparison.design.method,
        "hypothesis": hypothesis(plan),
        "max_information": plan.max_information,
        "design_effect": None if theta is None else plain(scale.effect(theta)),
        "expected_information": plain(plan.expected_information),
        "looks": [foreseen(plan, look, tested, by_count) for look in plan.looks],
        "analysis": analysis_in_words(plan.comparison),
        "description": [part for part in parts if isinstance(part, str)],
        "tables": [part for part in parts if isinstance(part, Table)],
        "warnings": [warning.words() for warning in plan.warnings],
        "undefined": undefined,
    }
    return DesignSummary(**plan.to_json()["constants"] | common | values)
