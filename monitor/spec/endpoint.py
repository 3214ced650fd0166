"""The [endpoint] table: what is measured, and which way is better.

Each type is a package of `monitor.endpoints`, named for it, whose light module `keys` defines
`MODEL`.
"""

import importlib
import pkgutil
from functools import cache
from types import ModuleType
from typing import ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from monitor.spec.base import Positive, Probability, SpecTable
from monitor.spec.data import Data
from monitor.text import did_you_mean

_HOME = "monitor.endpoints"


class FlemingHarrington(SpecTable):
    """Log-rank weights S^rho (1 - S)^gamma, with S the pooled survival just before the event."""

    rho: float = Field(0, ge=0, le=10)
    gamma: float = Field(0, ge=0, le=10)


class Endpoint(SpecTable):
    """The primary endpoint and its hypotheses. Effects are treatment against control."""

    # What a type's model says of itself: the units that its information can have, which keys from
    # `sd` on it takes, and the columns of `data.totals`, if it can be read from totals.
    units: ClassVar[tuple[str, ...]] = ("subjects", "fisher")
    takes: ClassVar[tuple[str, ...]] = ()
    totals: ClassVar[tuple[str, ...]] = ()
    reads_files: ClassVar[bool] = True
    needs_two_arms: ClassVar[bool] = False

    type: str
    better: Literal["lower", "higher"] = Field(
        description="Whether a lower or a higher hazard, event rate or mean is the better one."
    )
    name: str | None = Field(None, description="What reports call the endpoint.")
    alternative: float | None = Field(
        None, description="The design effect: a hazard ratio, a difference, or one arm's value."
    )
    null: float | None = Field(
        None, description="A margin, or a single arm's reference value. Default: no effect."
    )
    arms: Literal[1, 2] | None = Field(
        None, description="Default: 2, or 1 when [data] names no arms."
    )
    sd: Positive | None = Field(None, description="Standard deviation assumed in planning.")
    control_rate: Probability | None = Field(
        None, description="Control arm's event rate assumed in planning."
    )
    variance: Literal["common", "unequal", "known"] = Field(
        "common", description="For means: one estimated variance, one per arm, or `sd` as known."
    )
    weights: FlemingHarrington | None = Field(None, description="For a weighted log-rank test.")
    scale: Literal["difference", "ratio"] | None = Field(
        None, description="For an external effect. Default: ratio when information is events."
    )

    @field_validator("type")
    @classmethod
    def _is_known(cls, name: str) -> str:
        endpoint_model(name)
        return name

    @model_validator(mode="after")
    def _keys_fit_the_type(self) -> Self:
        for key in ("sd", "control_rate", "variance", "weights", "scale"):
            if key in self.model_fields_set and key not in self.takes:
                raise ValueError(f"'{key}' does not apply to a {self.type} endpoint. Remove it")
        return self

    def is_ratio(self, unit: str) -> bool:
        """Whether effects are ratios, analysed as logarithms."""
        return self.scale == "ratio"

    def check_design(self, unit: str, has_prior: bool) -> None:
        """Raise ValueError if these keys cannot go with this unit of information, or a prior."""

    def check_columns(self, data: Data) -> None:
        """Raise ValueError if the columns named for each subject are not those that it needs."""

    def check_effect(self, key: str, effect: float, single_arm: bool) -> None:
        """Raise ValueError if the endpoint cannot have this effect."""


@cache
def endpoint_types() -> tuple[str, ...]:
    modules = pkgutil.iter_modules(importlib.import_module(_HOME).__path__)
    return tuple(module.name.replace("_", "-") for module in modules if module.ispkg)


@cache
def type_module(name: str, part: Literal["keys", "endpoint"]) -> ModuleType:
    """A module of one type's package. No other type is imported, which keeps commands quick."""
    if name not in endpoint_types():
        raise ValueError(f"unknown type '{name}'. {did_you_mean(name, endpoint_types())}")
    return importlib.import_module(f"{_HOME}.{name.replace('-', '_')}.{part}")


def endpoint_model(name: str) -> type[Endpoint]:
    return type_module(name, "keys").MODEL
