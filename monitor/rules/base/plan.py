"""What a rule fixes before any data are seen, and the power and expected size that follow."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from scipy.special import ndtri

from monitor.arrays import Num, plain
from monitor.endpoints.law import level_at
from monitor.endpoints.scale import Scale
from monitor.notice import Notice
from monitor.rules.base.power import Course, chances, design_law, own_chances, size_missing
from monitor.rules.base.recorded import Constants, or_nan
from monitor.rules.base.ruling import Bounds, Ruling
from monitor.spec import Comparison
from monitor.spec.designs import Design

AnyDesign = TypeVar("AnyDesign", bound=Design)


@dataclass(frozen=True)
class PlannedLook:
    """A look that is still to come. NaN is a value that does not apply."""

    information: float
    bounds: Bounds
    spending_time: float = math.nan
    alpha_spent: float = math.nan
    beta_spent: float = math.nan

    @classmethod
    def as_used(cls, look: Ruling) -> "PlannedLook":
        """The bounds of one trial's look that has been taken."""
        spent = look.spending_time, look.alpha_spent, look.beta_spent
        return cls(float(look.information), look.bounds, *spent)

    def to_json(self) -> dict[str, Any]:
        numbers = {name: value for name, value in plain(self).items() if name != "bounds"}
        return numbers | self.bounds.to_json()

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> "PlannedLook":
        spent = (or_nan(record[key]) for key in ("spending_time", "alpha_spent", "beta_spent"))
        return cls(record["information"], Bounds.from_json(record), *spent)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Frozen at lock: every look uses the recorded plan, never a recomputed one."""

    comparison: Comparison
    max_information: float
    # For an adaptive design: the first look, then a typical or the longest run of looks.
    looks: tuple[PlannedLook, ...]
    # E[Z] / SD[Z] at `max_information` under the design effect, if the spec implies one.
    drift: float | None = None
    # SD[Z] there (see `Law`), and that effect where `drift` alone does not give it (see `Aim`).
    spread: float = 1.0
    theta: float | None = None
    power: float | None = None
    # `max_information` over the size of the fixed-sample test with the same errors.
    inflation_factor: float | None = None
    # Under "null" and, with a design effect, "design".
    expected_information: dict[str, float] = field(default_factory=dict)
    constants: Constants = field(default_factory=Constants)
    warnings: tuple[Notice, ...] = ()

    @property
    def scale(self) -> Scale:
        return Scale(self.comparison)

    @property
    def unit(self) -> str:
        """Of information."""
        return self.comparison.design.information

    def design_theta(self, fisher_per_unit: float | None) -> float | None:
        """The stated alternative, or else the effect that `drift` stands for.

        An observed `fisher_per_unit` serves only if the spec plans none.
        """
        if self.theta is not None:
            return self.theta
        fisher_per_unit = self.scale.fisher_per_unit or fisher_per_unit
        if self.scale.alternative is not None or self.drift is None or fisher_per_unit is None:
            return self.scale.alternative
        return self.drift / math.sqrt(self.max_information * fisher_per_unit)

    def to_json(self) -> dict[str, Any]:
        simple = {k: v for k, v in vars(self).items() if k not in ("comparison", "looks")}
        if self.spread == 1 and self.theta is None:
            del simple["spread"], simple["theta"]
        simple["warnings"] = [str(warning) for warning in self.warnings]
        simple["constants"] = self.constants.to_json()
        return plain(simple) | {"looks": [look.to_json() for look in self.looks]}

    @classmethod
    def from_json(cls, comparison: Comparison, record: Mapping[str, Any]) -> "Plan":
        from monitor.rules import rule_for  # the rules import this module

        constants = rule_for(comparison).constants_type.from_json(record["constants"])
        looks = tuple(PlannedLook.from_json(look) for look in record["looks"])
        warnings = tuple(Notice("recorded", text=text) for text in record["warnings"])
        read = {"looks": looks, "constants": constants, "warnings": warnings}
        return cls(comparison=comparison, **{**record, **read})


def design_reader(kind: type[AnyDesign]) -> Callable[[Plan | Comparison], AnyDesign]:
    """A method's `design_of`, which gives the [design] table as the method's own model."""

    def design_of(source: Plan | Comparison) -> AnyDesign:
        design = (source.comparison if isinstance(source, Plan) else source).design
        assert isinstance(design, kind)
        return design

    return design_of


def fixed_drift(side_alpha: float, power: float) -> float:
    """E[Z] at which the fixed-sample test has this power."""
    return float(ndtri(power) - ndtri(side_alpha))


def stated_drift(comparison: Comparison, max_information: float | None) -> float | None:
    """E[Z] at `max_information` under `alternative`, if the spec says enough to tell."""
    scale = Scale(comparison)
    if scale.alternative is None or scale.fisher_per_unit is None or max_information is None:
        return None
    return scale.alternative * math.sqrt(scale.fisher_per_unit * max_information)


def size_for(comparison: Comparison, drift: float | None) -> float:
    """The spec's `max_information`, or else the one at which `alternative` gives this E[Z]."""
    if comparison.design.max_information is not None:
        return comparison.design.max_information
    per_unit = stated_drift(comparison, 1.0)
    if per_unit is None or drift is None:
        raise size_missing(comparison)
    return float(Scale(comparison).round_up((drift / per_unit) ** 2))


# For each of some values of E[Z] at the largest information: the power and expected information.
Performance = Callable[[list[float]], tuple[Num, Num]]


def with_characteristics(
    plan: Plan, performance: Performance, stated: float | None = None, least_beta: float = 1e-9
) -> Plan:
    """Power and expected information are those at the `stated` drift, or else at the plan's.

    The inflation factor is (drift / fixed)^2, where a fixed-sample test has the same power at a
    drift of `fixed`. There is none if the type II error is below `least_beta`, which is as far as
    `performance` has digits.
    """
    drifts = [0.0] if plan.drift is None else [0.0, plan.drift, stated or plan.drift]
    powers, sizes = performance(drifts)
    if plan.drift is None:
        return replace(plan, expected_information={"null": float(sizes[0])})
    alpha, inflation = plan.comparison.design.side_alpha, None
    if level_at(alpha, plan.spread) < powers[1] < 1 - least_beta:
        inflation = (plan.drift / fixed_drift(level_at(alpha, plan.spread), powers[1])) ** 2
    return replace(
        plan,
        power=min(float(powers[2]), 1.0),
        inflation_factor=inflation,
        expected_information={"null": float(sizes[0]), "design": float(sizes[2])},
    )


def lacks_power(plan: Plan) -> bool:
    """Whether the plan is more than half a point short of the power that its spec asks for."""
    wanted = plan.comparison.design.power
    return wanted is not None and plan.power is not None and plan.power < wanted - 0.005


def with_power_checked(plan: Plan, course: Course) -> Plan:
    """The characteristics at the spec's alternative, and a warning if power falls short there."""
    size = plan.max_information
    law = design_law(plan.comparison)

    def performance(drifts: list[float]) -> tuple[Num, Num]:
        spreads = 1.0, plan.spread, law.spread if law else plan.spread
        found = [chances(course, *each) for each in zip(drifts, spreads, strict=False)]
        return [power for power, _ in found], [size * fraction for _, fraction in found]

    plan = with_characteristics(plan, performance, law.drift_at(size) if law else None)
    if plan.power is not None and (own := own_chances(plan.comparison, course, size, plan.power)):
        expected = plan.expected_information | {"design": size * own[1]}
        plan = replace(plan, power=min(own[0], 1.0), expected_information=expected)
    return warn_if_short(plan)


def warn_if_short(plan: Plan) -> Plan:
    """The warning is of the plan's present power, and replaces any earlier one."""
    size, wanted = plan.max_information, plan.comparison.design.power
    said = [notice for notice in plan.warnings if notice.code != "power_short"]
    if lacks_power(plan):
        said.append(
            Notice("power_short", size=size, power=plan.power, wanted=wanted, unit=plan.unit)
        )
    return replace(plan, warnings=tuple(said))
