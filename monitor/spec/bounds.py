"""The `efficacy` and `futility` tables of a design."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from monitor.spec.base import Fractions, Probability, SpecTable
from monitor.spec.designs import Design

Family = Literal["obrien-fleming", "pocock", "power", "hwang-shih-decani", "table", "fixed"]
Amounts = Annotated[list[Annotated[float, Field(ge=0, le=1)]], Field(min_length=1)]
Z = Annotated[float, Field(ge=-40, le=40)]

_PARAMETERS = {
    "power": {"rho"},
    "hwang-shih-decani": {"gamma"},
    "table": {"fractions", "cumulative"},
    "fixed": {"amounts"},
}


class SpendingFunction(SpecTable):
    """How an error is spent over the looks."""

    spending: Family | None = None
    rho: float | None = Field(None, gt=0, le=100, description="Exponent of the power family.")
    gamma: float | None = Field(None, ge=-100, le=100, description="Hwang-Shih-DeCani's gamma.")
    fractions: Fractions | None = Field(None, description="A table's spending times.")
    cumulative: Amounts | None = Field(
        None, description="A table's error spent by each time. It ends at the whole error, or at 1."
    )
    amounts: Amounts | None = Field(
        None, description="The error spent at each look. They sum to the whole error, or to 1."
    )

    @model_validator(mode="after")
    def _parameters_fit_the_family(self) -> Self:
        needed = _PARAMETERS.get(self.spending or "", set())
        for family, keys in _PARAMETERS.items():
            for key in sorted(keys):
                if key in needed and getattr(self, key) is None:
                    raise ValueError(f"{self.spending} spending needs '{key}'")
                if key not in needed and getattr(self, key) is not None:
                    raise ValueError(f"'{key}' belongs to spending = \"{family}\". Remove it")
        if self.fractions and self.cumulative:
            if len(self.fractions) != len(self.cumulative):
                raise ValueError("give one 'cumulative' value for each of 'fractions'")
            if any(later < earlier for earlier, later in pairwise(self.cumulative)):
                raise ValueError("'cumulative' cannot decrease")
        return self

    def check_total(self, key: str, error: float, looks: int) -> None:
        if self.amounts and len(self.amounts) != looks:
            raise ValueError(f"{key}.amounts needs one value for each of the {looks} looks")
        given = self.cumulative[-1] if self.cumulative else sum(self.amounts or [1])
        if not (math.isclose(given, error, rel_tol=1e-6) or math.isclose(given, 1, rel_tol=1e-6)):
            raise ValueError(f"{key} spends {given:g} in all. Make that {error:g}, or 1 for shares")


class Efficacy(SpendingFunction):
    """Alpha spending."""

    spending: Family


class Futility(SpendingFunction):
    """Beta spending, a fixed Z, or a least conditional power."""

    z: Z | Annotated[list[Z], Field(min_length=1)] | None = Field(
        None, description="Stop at or below this Z: one value, or one for each interim look."
    )
    conditional_power: Probability | None = Field(
        None, description="Stop when conditional power is at or below this."
    )
    effect: Literal["design", "observed"] = Field(
        "design", description="The effect under which conditional power is computed."
    )
    binding: bool = Field(False, description="Whether the efficacy bounds count on this stop.")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.spending, self.z, self.conditional_power)) != 1:
            raise ValueError("give exactly one of 'spending', 'z' and 'conditional_power'")
        if "effect" in self.model_fields_set and self.conditional_power is None:
            raise ValueError("'effect' goes with 'conditional_power'. Remove it")
        return self


class ErrorSpending(Design):
    """The keys of a design whose bounds come from spending functions."""

    looks: Fractions = Field(description="Planned fractions of `max_information`.")
    efficacy: Efficacy
    futility: Futility | None = None

    @model_validator(mode="after")
    def _bounds_fit_the_design(self) -> Self:
        if any(later < earlier * (1 + 2e-6) for earlier, later in pairwise(self.looks)):
            raise ValueError("two 'looks' are within two parts in a million. Remove one")
        self.efficacy.check_total("efficacy", self.alpha, len(self.looks))
        amounts, cumulative = self.efficacy.amounts, self.efficacy.cumulative
        if (amounts and amounts[-1] == 0) or (cumulative and cumulative[-2:-1] == cumulative[-1:]):
            raise ValueError(
                "efficacy leaves no alpha for the end, so the last look could not reject"
            )
        futility = self.futility
        if futility is None:
            return self
        if futility.spending:
            if self.power is None:
                raise ValueError("beta spending needs 'power', such as 0.9")
            futility.check_total("futility", 1 - self.power, len(self.looks))
        if isinstance(futility.z, list) and len(futility.z) != len(self.looks) - 1:
            raise ValueError("futility.z needs one value, or one for each look before the last")
        if futility.binding and self.sides == 2:
            raise ValueError(
                "futility cannot bind in a two-sided design, as it would take alpha from the "
                "side of harm. Set binding = false, or sides = 1"
            )
        return self

    @property
    def binding(self) -> bool:
        return self.futility is not None and self.futility.binding
