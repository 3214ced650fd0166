"""What really happens in a simulated trial, which need not be what its spec planned."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from monitor.arrays import Floats, Ints
from monitor.errors import Refusal
from monitor.planning.samplers.sampler import Sampler
from monitor.spec import Comparison

_MOST_SUBJECTS = 10**7


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Times are in any one unit, such as months, and count from the start of enrolment."""

    # In natural units: a hazard ratio, a difference, or a single arm's rate or mean.
    effect: float
    # Enter at uniformly random times, at a mean rate of `accrual_rate` per unit of time.
    subjects: int
    accrual_rate: float
    # The control arm's median survival, event rate (default `control_rate`) or mean (default 0).
    control: float | None = None
    # Of a continuous outcome. Default: the spec's.
    sd: float | None = None
    # Survival: the share of subjects lost in a unit of time. Otherwise: the share with no outcome.
    dropout: float = 0.0
    # Survival: the hazard ratio is 1 for this long after entry.
    effect_delay: float = 0.0
    # Rates and means: the time from entry to the outcome.
    outcome_delay: float = 0.0
    # Look at these times, whatever the information. The last is final.
    look_times: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        times = (0, *self.look_times, math.inf)
        checks = {
            "the effect must be a finite number": math.isfinite(self.effect),
            f"subjects must be from 2 to {_MOST_SUBJECTS:,}": 2 <= self.subjects <= _MOST_SUBJECTS,
            "the accrual rate must be above 0": 1e-12 < self.accrual_rate < math.inf,
            "the control value must be a finite number": math.isfinite(self.control or 0),
            "the SD must be above 0": self.sd is None or 0 < self.sd < math.inf,
            "drop-out must be a share from 0 to below 1, such as 0.1": 0 <= self.dropout < 1,
            "the effect's delay must be 0 or more": 0 <= self.effect_delay < math.inf,
            "the outcome's delay must be 0 or more": 0 <= self.outcome_delay < math.inf,
            "look times must be above 0 and increase": all(a < b for a, b in pairwise(times)),
        }
        for demand, met in checks.items():
            require(met, demand)

    @property
    def accrual_time(self) -> float:
        return self.subjects / self.accrual_rate

    def sampler(
        self, comparison: Comparison, trials: int, rng: np.random.Generator
    ) -> "TimedSampler":
        """It holds 8 to 12 bytes for each subject of each trial, so run many trials in batches."""
        from monitor.planning.samplers.staggered import StaggeredSampler
        from monitor.planning.samplers.survival import SurvivalSampler

        require(comparison.endpoint.type != "external", "an external endpoint has no subjects")
        kind = SurvivalSampler if comparison.endpoint.type == "survival" else StaggeredSampler
        return kind(comparison, self, trials, rng)


class TimedSampler(Sampler, Protocol):
    """After each look, also each running trial's calendar time and subjects enrolled by then."""

    time: Floats
    enrolled: Ints


def require(met: bool, demand: str) -> None:
    if not met:
        raise Refusal(f"This scenario cannot be simulated: {demand}.")
