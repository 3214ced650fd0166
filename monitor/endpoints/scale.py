"""Natural effects and the working scale; the design's unit and Fisher information.

On the working scale `theta` is 0 under the null hypothesis and positive when treatment is
better: a difference less the margin, or a log ratio less the log margin, signed by `better`.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from monitor.arrays import Num
from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.law import Law
from monitor.revision import revised
from monitor.spec import Comparison
from monitor.text import amount


@dataclass(frozen=True)
class Scale:
    comparison: Comparison

    @property
    def sign(self) -> int:
        return 1 if self.comparison.endpoint.better == "higher" else -1

    def theta(self, effect: Num) -> Num:
        null = self.comparison.null
        return self.sign * (np.log(effect / null) if self.comparison.is_ratio else effect - null)

    def effect(self, theta: Num) -> Num:
        if not self.comparison.is_ratio:
            return self.comparison.null + self.sign * theta
        with np.errstate(over="ignore"):
            return self.comparison.null * np.exp(self.sign * theta)

    def interval(self, lower: float, upper: float) -> list[float]:
        """An interval for theta as one for the effect, least value first."""
        return [float(self.effect(theta)) for theta in (lower, upper)][:: self.sign]

    @property
    def alternative(self) -> float | None:
        """The design effect as theta, if the spec states one."""
        effect = self.comparison.endpoint.alternative
        return None if effect is None else float(self.theta(effect))

    @property
    def drift_gives_effect(self) -> bool:
        """Whether E[Z] = theta * sqrt(fisher). For a weighted log-rank test it is not."""
        return endpoint_type(self.comparison).drift_gives_effect

    @property
    def treated_share(self) -> float:
        ratio = self.comparison.design.allocation
        return 1.0 if self.comparison.single_arm else ratio / (1 + ratio)

    @property
    def balance(self) -> float:
        """The information in one subject or event of unit variance, at the planned allocation."""
        return 1.0 if self.comparison.single_arm else self.treated_share * (1 - self.treated_share)

    def information(self, count: Num, fisher: Num) -> Num:
        """In the design's unit: the count of events or subjects, or Fisher information."""
        return fisher if self.comparison.design.information == "fisher" else count

    @property
    def fisher_per_unit(self) -> float | None:
        """As planned, at the design effect. None without the `sd` or `control_rate` it needs."""
        endpoint = self.comparison.endpoint
        effect = self.comparison.null if endpoint.alternative is None else endpoint.alternative
        return self.fisher_at(effect, endpoint.control_rate, endpoint.sd)

    @property
    def null_fisher_per_unit(self) -> float | None:
        """What the test will find under the design effect: for rates, by the null's variance."""
        keys, fisher = self.comparison.endpoint, self.fisher_per_unit
        if (
            fisher is None
            or keys.alternative is None
            or self.comparison.design.information == "fisher"
        ):
            return fisher
        return (
            fisher * float(spread_of_z(self.comparison, keys.alternative, keys.control_rate)) ** 2
        )

    def fisher_at(self, effect: float, control: float | None, sd: float | None) -> float | None:
        """Fisher information in one unit. An event gives share (1 - share) (Schoenfeld)."""
        unit = self.comparison.design.information
        if unit == "subjects":
            return endpoint_type(self.comparison).fisher_per_subject(effect, control, sd)
        return self.balance if unit == "events" else 1.0

    def law_at(self, effect: Num, control: Num, sd: float | None) -> Law | None:
        """Of the endpoint's own Z. None without the `sd` or `control_rate` that it needs."""
        fisher = self.fisher_at(effect, control, sd)
        if fisher is None:
            return None
        spread, drift = spread_of_z(self.comparison, effect, control), self.theta(effect)
        if self.comparison.design.information == "fisher":  # which is counted under the null
            drift = drift / spread
        return Law(drift * np.sqrt(fisher), spread)

    def arm_sizes(self, subjects: int) -> list[int]:
        """Of (control, treatment) at the planned allocation, or of a single arm."""
        treated = math.floor(subjects * self.treated_share + 0.5)
        return [subjects] if self.comparison.single_arm else [subjects - treated, treated]

    @property
    def block(self) -> int:
        """The fewest subjects (or events) that keep the allocation ratio."""
        if self.comparison.design.information != "subjects" or self.comparison.single_arm:
            return 1
        return Fraction(self.treated_share).limit_denominator(20).denominator

    def round_up(self, information: Num) -> Num:
        """Up to whole events or whole allocation blocks. Fisher information stays as it is."""
        if self.comparison.design.information == "fisher":
            return information
        # The allowance keeps 0.55 * 100 = 55.00000000000001 at 55.
        return np.ceil(information / self.block - 1e-9) * self.block

    @property
    def effect_name(self) -> str:
        return endpoint_type(self.comparison).effect_name

    def amount(self, information: float) -> str:
        return amount(information, self.comparison.design.information)


@revised
def spread_of_z(comparison: Comparison, effect: Num, control: Num) -> Num:
    return endpoint_type(comparison).z_spread(effect, control)
