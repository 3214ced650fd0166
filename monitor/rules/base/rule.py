"""The one interface of every method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from monitor.arrays import Floats
from monitor.endpoints.statistic import Observation, Statistic
from monitor.errors import Refusal, Undefined
from monitor.notice import Notice
from monitor.rules.base import guards
from monitor.rules.base.plan import Plan, PlannedLook
from monitor.rules.base.prospects import own_future
from monitor.rules.base.recorded import Constants, Terms
from monitor.rules.base.ruling import History, Ruling
from monitor.sequential.inference import Estimate, Ordering
from monitor.sequential.power import Future
from monitor.sequential.walk import Region
from monitor.spec import Comparison


@dataclass(frozen=True)
class Situation:
    """One trial, just after a look. `history` holds the looks before it."""

    plan: Plan
    history: History
    observation: Observation
    ruling: Ruling
    # By an earlier look's number, the plan under which it was taken. Only a live trial has this.
    plan_at: Callable[[int], Plan] | None = None

    @property
    def statistic(self) -> Statistic:
        return self.observation.statistic

    @property
    def fisher_per_unit(self) -> float:
        return float(self.statistic.drift_fisher / self.statistic.information)

    @property
    def looks(self) -> History:
        """All so far, with this one."""
        return [*self.history, self.ruling]

    def theta_at(self, z: float) -> float:
        """The effect whose test would have given the rule this Z."""
        return self.statistic.theta_at(z + float(self.statistic.z - self.ruling.z))


class Rule(ABC):
    """A method. `plan` and `evaluate` define it; the rest have defaults.

    Only `evaluate` is given arrays. Effects are on the working scale (see `Scale`). A method that
    has no valid answer to a question raises `Undefined` with the reason.
    """

    # The next look's size depends on the effect so far, which makes it closed information.
    adaptive: ClassVar[bool] = False
    # `evaluate` needs `Observation.stage`.
    uses_stages: ClassVar[bool] = False
    # What `Ruling.terms` and `Plan.constants` are read back as.
    terms_type: ClassVar[type[Terms]] = Terms
    constants_type: ClassVar[type[Constants]] = Constants

    @abstractmethod
    def plan(self, comparison: Comparison) -> Plan:
        """Everything that can be fixed before the data."""

    @abstractmethod
    def evaluate(self, plan: Plan, history: History, observation: Observation) -> Ruling:
        """Apply the rule at a look. Live trials, `verify` and simulations all come through here."""

    def record_terms(self, ruling: Ruling) -> dict[str, float | None]:
        """A look's `terms`, as they are recorded and printed."""
        return ruling.terms.to_json()

    def read_terms(self, record: Mapping[str, float | None]) -> Terms:
        return self.terms_type.from_json(record)

    def binds(self, plan: Plan) -> bool:
        """Whether type I error depends on obeying futility. It does unless the spec has a say."""
        return getattr(plan.comparison.design, "binding", True)

    def is_blinded(self, plan: Plan, history: History) -> bool:
        """Whether the coming look reads pooled data only."""
        return False

    def open_size(self, plan: Plan, history: History) -> float | None:
        """The total that pooled data have set, if they have. It is no secret."""
        return None

    def check(self, plan: Plan, history: History, observation: Observation) -> None:
        """Raise a `Refusal`, which reveals no result, if this live look cannot be taken."""
        return

    def least_information(self, plan: Plan, history: History) -> float:
        """With less than this in all, the coming look is refused unless it is marked as final."""
        return 0.0

    def warnings(self, situation: Situation) -> list[Notice]:
        return []

    def remaining(self, situation: Situation) -> list[PlannedLook]:
        """The looks that would follow this one, as far as they can be foreseen."""
        return [] if situation.ruling.final else self.later_looks(situation)

    def later_looks(self, situation: Situation) -> list[PlannedLook]:
        """The same, after a look that is not final."""
        return []

    def regions(self, plan: Plan) -> list[Region] | None:
        """The whole design as fixed regions for Z, if it is one, so that it can be integrated."""
        return None

    def theta_at_bound(self, situation: Situation, bound: float) -> float:
        """The estimate that would just have reached a bound.

        It is the estimate less the confidence limit at that bound, so that the estimate is beyond
        it exactly when Z is beyond the bound.
        """
        return float(situation.statistic.theta) - situation.theta_at(bound)

    def repeated_interval(self, situation: Situation) -> tuple[float, float]:
        raise Undefined(Notice("no_repeated_interval"))

    def repeated_p(self, situation: Situation) -> float:
        raise Undefined(Notice("no_repeated_p"))

    def future(self, situation: Situation) -> Future:
        """The rest of the trial, from which conditional and predictive power follow."""
        raise Undefined(Notice("no_conditional_power"))

    def conditional_power(self, situation: Situation, theta: Floats) -> Floats:
        """For each effect, the chance of efficacy at some later look."""
        return own_future(situation, self.future(situation)).conditional_power(theta)

    def predictive_power(self, situation: Situation, mean: float, variance: float) -> float:
        """Conditional power averaged over a normal posterior for the effect."""
        return own_future(situation, self.future(situation)).predictive_power(mean, variance)

    def ordering(self, situation: Situation) -> Ordering:
        """The tails at this outcome, in the design's order, from which `adjusted` follows."""
        raise Undefined(Notice("no_adjusted_inference"))

    def ordering_with_futility(self, situation: Situation) -> Ordering | None:
        """The same with non-binding futility stops counted, if there are any."""
        return None

    def adjusted(self, situation: Situation) -> Estimate:
        """Inference that allows for the design, for a trial that stops at this look."""
        guards.require_ordered(situation, self.binds(situation.plan))
        orderings = self.ordering(situation), self.ordering_with_futility(situation)
        return guards.estimate(situation, *orderings)

    def amend(self, comparison: Comparison, plan: Plan, history: History) -> Plan:
        """The plan for an amended spec, once looks have been taken under `plan`."""
        refuse_design_changes(plan.comparison, comparison)
        return replace(plan, comparison=comparison)


def refuse_design_changes(old: Comparison, new: Comparison, allowed: Sequence[str] = ()) -> None:
    before, after = old.design.model_dump(), new.design.model_dump()
    changed = [k for k in before | after if k not in allowed and before.get(k) != after.get(k)]
    if changed:
        keys = ", ".join(f"design.{key}" for key in changed)
        raise Refusal(Notice("design_fixed_after_look", keys=keys))
