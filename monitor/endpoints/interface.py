"""What the rest of the program asks of a type of endpoint.

A type's package has `keys`, which defines `MODEL` (see `monitor.spec.endpoint`), and `endpoint`,
which defines `TYPE`, a subclass of `EndpointType`. What a type leaves out is refused.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from monitor.arrays import Floats, Num
from monitor.data.outcomes import Enrolled, Outcomes
from monitor.data.subjects import Group, Sample, Subjects
from monitor.endpoints.arrivals import Arrivals, OutcomeArrivals
from monitor.endpoints.description import OutcomeSummary
from monitor.endpoints.law import Tail
from monitor.endpoints.scenario import Sampler, Scenario, TimedSampler
from monitor.endpoints.statistic import Statistic
from monitor.errors import Refusal
from monitor.spec import Comparison
from monitor.spec.endpoint import type_module


@dataclass(frozen=True)
class EndpointType(ABC):
    comparison: Comparison

    # What information grows with, and whether an outcome of 1 is an event.
    counted: ClassVar[Literal["events", "subjects"]] = "subjects"
    has_events: ClassVar[bool] = False
    # The key of [endpoint] without which subjects cannot be turned into information.
    nuisance: ClassVar[str | None] = None
    # The distribution of an arm's `Group`, if a rule may enumerate or resample it as one of these.
    family: ClassVar[Literal["binomial", "normal"] | None] = None
    # What its samplers draw, to begin a sentence.
    simulated_as: ClassVar[str] = "Outcomes"

    # Read.

    @property
    def numeric_columns(self) -> dict[str, str]:
        """The columns that `read` takes as numbers, each with the spec key that names it."""
        return {}

    def read(self, enrolled: Enrolled) -> Outcomes:
        """Each subject's outcome at the cut-off. Faults are flagged on the table, not raised."""
        raise self._lacks("outcomes to read")

    # Statistic.

    def statistic(self, sample: Sample, groups: tuple[Group, ...]) -> Statistic:
        """Of data with subjects in each arm, or a DataError. Without arms, `Statistic.blind`."""
        raise self._lacks("test of its own")

    def from_groups(self, groups: tuple[Group, ...]) -> Statistic:
        """The unadjusted statistic of one trial or of many, whatever their data.

        `groups` is (control, treatment), or one group for a single arm or a blinded look. A trial
        with an empty arm or no variance has z = 0.
        """
        raise self._lacks("test of each arm's totals")

    def new_part(self, previous: Sample | None, current: Sample) -> Sample | None:
        """The data new since the last look. None if a stage is the score's increment instead."""
        return None

    @property
    def estimates_variance(self) -> bool:
        """Whether the test estimates a variance apart from the effect, as a t test does."""
        return False

    # Scale.

    @property
    @abstractmethod
    def effect_name(self) -> str:
        """Such as "hazard ratio"."""

    def effect_range(self, control: float | None = None) -> tuple[float, float]:
        """Limits that the outcome sets to the effect, given the control arm's value if known."""
        return -math.inf, math.inf

    def fisher_per_subject(
        self, effect: float, control: float | None, sd: float | None
    ) -> float | None:
        """At the planned allocation. None if it takes a value that is not given."""
        return None

    def z_spread(self, effect: Num, control: Num) -> Num:
        """The standard deviation of Z under an effect (see `Law`)."""
        return 1.0

    def design_tail(self, information: float, largest: float) -> Tail | None:
        """Of Z under `alternative`, in a trial of size `largest`. None if the normal law serves."""
        return None

    @property
    def drift_gives_effect(self) -> bool:
        return True

    # Describe.

    def test_name(self, stratified: bool, adjusted: bool) -> str:
        """To follow "The endpoint is analysed by"."""
        raise self._lacks("test of its own")

    def summarise(self, sample: Sample) -> list[OutcomeSummary]:
        """For (control, treatment), or for the one group."""
        raise self._lacks("outcomes to describe")

    def arrivals(self, subjects: Subjects, age: Floats) -> Arrivals:
        """The forecast's model, from blinded subjects who entered `age` days ago; or Undefined."""
        delay = np.full(len(age), np.nan)
        if subjects.outcome_date is not None and subjects.entry is not None:
            delay = np.maximum((subjects.outcome_date - subjects.entry) / np.timedelta64(1, "D"), 0)
        return OutcomeArrivals(age, delay, subjects.analysed)

    def variance_noise(self, subjects: int, events: int) -> float:
        """The variance of the logarithm of the estimated variance, times the subjects."""
        return 0.0

    # Sample.

    @property
    def control_name(self) -> str | None:
        """What a scenario's `control` is, such as "rate". None if it takes none."""
        return None

    def needs_calendar(self, scenario: Scenario) -> bool:
        return scenario.has_calendar

    def check_scenario(self, scenario: Scenario) -> None:
        """Refuse a model that does not serve the type, or values that the model cannot use."""
        return

    def effect_fault(self, effect: float, control: float | None) -> str | None:
        """Why no trial can have this effect, to follow "The effect 2"."""
        return None

    def sampler(self, scenario: Scenario, trials: int, rng: np.random.Generator) -> Sampler:
        """For the model "endpoint", which has no calendar."""
        raise self._lacks("outcomes to simulate")

    def timed_sampler(
        self, scenario: Scenario, trials: int, rng: np.random.Generator
    ) -> TimedSampler:
        """For the model "subjects". It holds about 10 bytes for each subject of each trial."""
        raise self._lacks("subjects to simulate")

    def _lacks(self, what: str) -> Refusal:
        return Refusal(f"An endpoint of type {self.comparison.endpoint.type} has no {what}.")


def endpoint_type(comparison: Comparison) -> EndpointType:
    found: EndpointType = type_module(comparison.endpoint.type, "endpoint").TYPE(comparison)
    return found
