"""What really happens in a simulated trial, which need not be what its spec planned."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol, runtime_checkable

import numpy as np

from monitor.arrays import Floats, Ints, Num
from monitor.data.subjects import Subjects
from monitor.endpoints.statistic import Observation
from monitor.errors import Refusal
from monitor.notice import Notice
from monitor.spec import Comparison

_MOST_SUBJECTS = 10**7
# The least and the greatest for which survival times can be drawn.
HAZARD_RATIOS = 0.01, 100


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Times are in any one unit, such as months, and count from the start of enrolment."""

    # "normal" for Z alone, "endpoint" for each arm's outcomes, or "subjects" for a calendar too.
    model: str | None = None
    # In natural units: a hazard ratio, a difference, or a single arm's rate or mean. Under the
    # normal model a GLR test has one variance at all effects: that at `design_effect`.
    effect: float = math.nan
    design_effect: float = math.nan
    # The control arm's median survival, event rate or mean, and a continuous outcome's SD.
    control: float | None = None
    sd: float | None = None
    # Enter at uniformly random times, at a mean rate of `accrual_rate` per unit of time.
    subjects: int | None = None
    accrual_rate: float | None = None
    # Survival: the share of subjects lost in a unit of time. Otherwise: the share with no outcome.
    dropout: float = 0.0
    # Survival: the hazard ratio is 1 for this long after entry.
    effect_delay: float = 0.0
    # Rates and means: the time from entry to the outcome.
    outcome_delay: float = 0.0
    # Look at these times, whatever the information. The last is final.
    look_times: tuple[float, ...] = ()
    # For a spec that names strata or covariates: how many strata there are, and the share of the
    # outcome's variance that they and the covariates explain.
    strata: int | None = None
    explained: float = 0.0
    # Draw subjects even where each arm's totals would do; and keep them, for `RowSampler`.
    by_subject: bool = False
    keeps_rows: bool = False
    # Why the model is not the usual one.
    note: Notice | None = None

    @property
    def has_calendar(self) -> bool:
        enrols = self.subjects is not None or self.accrual_rate is not None
        return enrols or any((self.dropout, self.effect_delay, self.outcome_delay, self.look_times))

    def arm_values(self, single_arm: bool) -> list[float]:
        """For a difference: (control, treatment), or a single arm's rate or mean."""
        control = self.control or 0.0
        return [self.effect] if single_arm else [control, control + self.effect]

    def enrolment(self) -> tuple[int, float]:
        """The subjects and the time in which they enter, once the calendar is found sound."""
        subjects, rate = self.subjects or 0, self.accrual_rate or 0.0
        times = (0, *self.look_times, math.inf)
        checks = {
            f"subjects must be from 2 to {_MOST_SUBJECTS:,}": 2 <= subjects <= _MOST_SUBJECTS,
            "the accrual rate must be above 0": 1e-12 < rate < math.inf,
            "drop-out must be a share from 0 to below 1, such as 0.1": 0 <= self.dropout < 1,
            "the effect's delay must be 0 or more": 0 <= self.effect_delay < math.inf,
            "the outcome's delay must be 0 or more": 0 <= self.outcome_delay < math.inf,
            "look times must be above 0 and increase": all(a < b for a, b in pairwise(times)),
        }
        for demand, met in checks.items():
            require(met, demand)
        return subjects, subjects / rate


class Sampler(Protocol):
    def advance(self, information: Num) -> Observation:
        """Grow each running trial to this cumulative information, in the design's unit."""

    def keep(self, rows: Ints) -> None:
        """Go on with only these of the running trials."""


class TimedSampler(Sampler, Protocol):
    """After each look, also each running trial's calendar time and subjects enrolled by then."""

    time: Floats
    enrolled: Ints


@runtime_checkable
class RowSampler(Sampler, Protocol):
    def subjects_of(self, row: int) -> Subjects:
        """One running trial at its latest look, as a live look would have read it."""


def adjustment(comparison: Comparison, scenario: Scenario) -> tuple[int, int]:
    """The strata and the covariates of simulated subjects. Only those that the spec names exist."""
    data = comparison.data
    return (scenario.strata or 1 if data.strata else 1, len(data.covariates)) if data else (1, 0)


def needs_rows(comparison: Comparison, scenario: Scenario) -> bool:
    """Whether each arm's totals are too little."""
    return scenario.by_subject or adjustment(comparison, scenario) != (1, 0)


def stratum_levels(strata: int) -> Floats:
    """Evenly spaced, with a mean of 0 and, if there are several, a variance of 1."""
    levels = np.arange(strata) - (strata - 1) / 2
    return levels / (levels.std() or 1)


def prognosis(comparison: Comparison, scenario: Scenario, sd: float) -> tuple[Floats, Floats]:
    """What each stratum adds to an outcome with this residual SD, and each covariate's slope.

    Covariates are independent and standard normal. Each explains as much as all the strata do.
    """
    strata, covariates = adjustment(comparison, scenario)
    sources = max(covariates + (strata > 1), 1)
    each = sd * math.sqrt(scenario.explained / (1 - scenario.explained) / sources)
    return each * stratum_levels(strata), np.full(covariates, each)


def require(met: bool, demand: str) -> None:
    if not met:
        raise Refusal(f"This scenario cannot be simulated: {demand}.")
