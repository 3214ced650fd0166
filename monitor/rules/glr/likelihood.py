"""What the GLR tests share: the implied alternative, and bounds on the signed root.

The signed root against an effect is sqrt(2 log GLR), negative when the estimate is below that
effect. A threshold b for the log GLR is therefore a bound of sqrt(2 b) for the root.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import bdtrc, bdtri, ndtri

from monitor.arrays import Num, by_distinct, take
from monitor.endpoints.analysis import from_groups
from monitor.endpoints.scale import Scale
from monitor.endpoints.statistic import Group, Statistic
from monitor.errors import SpecError
from monitor.rules.base.plan import Plan, fixed_drift, size_for
from monitor.sequential.roots import probit, solve
from monitor.spec import Comparison
from monitor.spec.implied import ImpliedDesign


@dataclass(frozen=True)
class Thresholds:
    """b, b-tilde and c, each as a bound for the signed root."""

    efficacy: Num = math.inf
    futility: Num = math.inf
    final: Num = math.inf

    def to_json(self) -> dict[str, Num]:
        roots = {"b": self.efficacy, "b_futility": self.futility, "c": self.final}
        return {name: root**2 / 2 for name, root in roots.items()}

    @classmethod
    def from_json(cls, record: dict[str, Num]) -> "Thresholds":
        values = (record[name] for name in ("b", "b_futility", "c"))
        return cls(*(math.inf if value is None else np.sqrt(2 * value) for value in values))


@dataclass(frozen=True, kw_only=True)
class _SignedRoot(Statistic):
    source: Statistic

    def z_at(self, theta: Num) -> Num:
        return self.source.root_at(theta)

    @property
    def theta_range(self) -> tuple[float, float]:
        return self.source.theta_range


def theta_at_root(statistic: Statistic, root: float) -> float:
    """The effect against which the signed root is `root`: a limit by profile likelihood."""
    return _SignedRoot(
        z=float(statistic.root_at(0.0)),
        information=statistic.information,
        theta=statistic.theta,
        fisher=statistic.fisher,
        df=statistic.df,
        source=statistic,
    ).theta_at(root)


def futility_bound(
    comparison: Comparison, statistic: Statistic, theta: float, gap: Num, root: Num
) -> Num:
    """Z is at or below this just when the signed root against `theta` is at or below -`root`.

    `gap` is Z less that signed root. With rates there is no bound if no outcome could reach it.
    """
    if comparison.endpoint.type != "binary" or not statistic.groups:
        return gap - root
    if comparison.single_arm:
        keys = [statistic.groups[0].n, root]
        return by_distinct(keys, lambda row: [count_bound(comparison, theta, *take(keys, row))])[0]
    rates = (1.0, 0.0)[:: Scale(comparison).sign]
    groups = (Group(arm.n, rate, 0.0) for arm, rate in zip(statistic.groups, rates, strict=True))
    reachable = from_groups(comparison, tuple(groups)).root_at(theta) <= -root
    return np.where(reachable, gap - root, -math.inf)[()]


def count_bound(comparison: Comparison, theta: float, subjects: float, root: float) -> float:
    """Halfway from the Z of the best count that is futile to that of the next."""
    counts = np.arange(subjects + 1.0)[:: Scale(comparison).sign]
    outcomes = from_groups(comparison, (Group.of_events(subjects, counts),))
    futile = int(np.count_nonzero(outcomes.root_at(theta) <= -root))
    return float(outcomes.root_at(0.0)[futile - 1 : futile + 1].mean()) if futile else -math.inf


def least_root(chance: Callable[[float], float], allowed: float) -> float:
    """The bound at which a falling chance of crossing is `allowed`."""
    quantile = float(ndtri(allowed))

    def excess(root: float) -> float:
        return quantile - probit(chance(root))

    return solve(excess, -quantile, 0.15, low=0.0, high=40.0, tolerance=1e-10)


def require_a_last_stage(final: float) -> None:
    if final == 0:
        raise SpecError(
            "So few trials reach the last look that it cannot spend its share of alpha. Look "
            "sooner, lower design.epsilon_futility, or raise design.epsilon."
        )


def is_single_rate(comparison: Comparison) -> bool:
    counted = comparison.design.information == "subjects"
    return comparison.single_arm and comparison.endpoint.type == "binary" and counted


def fisher_per_unit(comparison: Comparison, theta: float) -> float:
    """Planned Fisher information in one subject or event, for effects up to `theta`.

    A single rate's variance changes on the way, which the arcsine transformation averages.
    """
    effect = float(Scale(comparison).effect(theta))
    if is_single_rate(comparison):
        return (
            2 * (math.asin(math.sqrt(effect)) - math.asin(math.sqrt(comparison.null))) / theta
        ) ** 2
    endpoint = comparison.endpoint.model_copy(update={"alternative": effect})
    per_unit = Scale(comparison.model_copy(update={"endpoint": endpoint})).fisher_per_unit
    assert per_unit is not None
    return per_unit


def largest_size(comparison: Comparison, design: ImpliedDesign) -> float:
    """`max_information`, or else the size of the fixed-sample test for `endpoint.alternative`."""
    scale = Scale(comparison)
    if scale.fisher_per_unit is None:
        nuisance = "control_rate" if comparison.endpoint.type == "binary" else "sd"
        raise SpecError(
            f"endpoint.{nuisance} is missing. A GLR test needs it to turn a number of subjects "
            'into the effect that they can detect. Give it, or set design.information = "fisher".'
        )
    return float(scale.round_up(size_for(comparison, fixed_drift(design.side_alpha, design.power))))


def futility_alternative(comparison: Comparison, design: ImpliedDesign, size: float) -> float:
    """The theta that futility tests: the spec's, or else the one that `size` implies."""
    effect, scale = design.implied_alternative, Scale(comparison)
    if effect is None:
        return implied_theta(comparison, design, size)
    if (comparison.is_ratio and effect <= 0) or not 0 < scale.theta(effect) < _largest_theta(
        comparison
    ):
        raise SpecError(
            f"design.implied_alternative ({effect:g}) must be a possible {scale.effect_name} that "
            f"is {comparison.endpoint.better} than the null ({comparison.null:g})."
        )
    theta = float(scale.theta(effect))
    drift = theta * math.sqrt(size * fisher_per_unit(comparison, theta))
    if not 0.1 <= drift <= 30:
        raise SpecError(
            f"design.implied_alternative ({effect:g}) is {drift:.3g} standard errors from the "
            f"null at {scale.amount(size)}, where about 3 is usual. Check its units."
        )
    return theta


def implied_theta(comparison: Comparison, design: ImpliedDesign, size: float) -> float:
    """Where the fixed-sample test of this size has the design's alpha and power."""
    scale, drift = Scale(comparison), fixed_drift(design.side_alpha, design.power)
    largest = _largest_theta(comparison) * (1 - 1e-9)
    if is_single_rate(comparison):
        theta = _implied_rate(comparison, design, int(size))
    elif comparison.endpoint.type != "binary" or design.information == "fisher":
        theta = drift / math.sqrt(size * fisher_per_unit(comparison, 0.0))
    else:

        def excess(theta: float) -> float:
            return theta * math.sqrt(size * fisher_per_unit(comparison, theta)) - drift

        theta = solve(excess, largest / 2, largest / 8, low=0.0, high=largest, tolerance=1e-13)
    if not theta < largest:
        raise SpecError(
            f"With {scale.amount(size)}, no {scale.effect_name} gives power {design.power:g} at "
            f"alpha {design.alpha:g}. Raise that size, or lower design.power."
        )
    return theta


def _implied_rate(comparison: Comparison, design: ImpliedDesign, size: int) -> float:
    """By the exact binomial test (Bartroff and Lai, section 3.1), counting good outcomes."""
    null = comparison.null if Scale(comparison).sign > 0 else 1 - comparison.null
    low, high = -1, size  # the greatest count that does not reject lies above `low`
    while high - low > 1:
        middle = (low + high) // 2
        rejects_above = bdtrc(middle, size, null) <= design.side_alpha
        low, high = (low, middle) if rejects_above else (middle, high)
    return math.inf if high == size else float(bdtri(high, size, design.beta)) - null


def _largest_theta(comparison: Comparison) -> float:
    """Rates end at 0 and 1, and a ratio where doubles do."""
    if comparison.endpoint.type != "binary":
        return 200.0 if comparison.is_ratio else math.inf
    scale, control = (
        Scale(comparison),
        0 if comparison.single_arm else comparison.endpoint.control_rate,
    )
    ends = (-1.0, 1.0) if control is None else (-control, 1 - control)
    return float(max(scale.theta(end) for end in ends))


def planned_theta(plan: Plan, name: str = "implied_alternative") -> float:
    return float(plan.scale.theta(plan.constants[name]))


def with_design_effect(plan: Plan) -> Plan:
    """Set `drift` so that `Plan.design_theta` is the implied alternative, if none is stated."""
    theta, per_unit = plan.scale.alternative or planned_theta(plan), plan.scale.fisher_per_unit
    assert per_unit is not None
    return replace(plan, drift=theta * math.sqrt(per_unit * plan.max_information))


def power_warnings(plan: Plan) -> list[str]:
    wanted = plan.comparison.design.power
    assert wanted is not None and plan.power is not None
    if plan.scale.alternative is None or plan.power >= wanted - 0.005:
        return []
    return [
        f"The power for endpoint.alternative is {plan.power:.1%}. design.power ({wanted:.0%}) is "
        "that of a fixed-sample test at the implied alternative, and stopping early costs some of "
        "it. For more, raise max_information, or lower epsilon and epsilon_futility."
    ]


def small_sample_warnings(comparison: Comparison, first_look: float) -> list[str]:
    """Where the signed root is known to be far enough from normal to raise type I error."""
    endpoint, count = comparison.endpoint, _count_at(comparison, first_look)
    treated = Scale(comparison).treated_share
    smaller_arm = count * (1 if comparison.single_arm else min(treated, 1 - treated))
    rate = comparison.null if comparison.single_arm else endpoint.control_rate
    if endpoint.type == "continuous" and endpoint.variance != "known" and count < 100:
        cause = f"a variance estimated from {count:.0f} subjects"
    elif endpoint.type == "survival" and smaller_arm < 30 - 1e-9:
        cause = f"about {smaller_arm:.2g} events in an arm"
    elif endpoint.type == "binary" and rate and (rarer := smaller_arm * min(rate, 1 - rate)) < 20:
        cause = f"about {rarer:.2g} of the rarer outcome in an arm"
    else:
        return []
    # `monitor simulate` gives a survival rule the log-rank Z, so it would not show this.
    remedy = "Look later" if endpoint.type == "survival" else "Check it with `monitor simulate`"
    return [
        f"With {cause} at the first look, the signed root is not close to normal, and type I "
        f"error can exceed alpha. {remedy}."
    ]


def _count_at(comparison: Comparison, information: float) -> float:
    """The subjects or events that give this information, or infinity if the spec cannot tell."""
    if comparison.design.information != "fisher":
        return information
    unit = "events" if comparison.endpoint.type == "survival" else "subjects"
    design = comparison.design.model_copy(update={"information": unit})
    per_unit = Scale(comparison.model_copy(update={"design": design})).fisher_per_unit
    return information / per_unit if per_unit else math.inf
