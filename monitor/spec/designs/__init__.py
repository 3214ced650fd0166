"""The [design] table. Each method has a module here, named for it, that defines `MODEL`."""

import importlib
import pkgutil
from functools import cache
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from monitor.spec.base import Positive, Probability, SpecTable
from monitor.spec.endpoint import Endpoint
from monitor.text import did_you_mean


class Design(SpecTable):
    """The keys that every method takes."""

    # A statistic computed elsewhere does not give what the method needs.
    needs_data: ClassVar[bool] = False

    method: str
    alpha: float = Field(ge=1e-30, lt=0.5, description="Type I error, total over both sides.")
    sides: Literal[1, 2] = 1
    power: Probability | None = Field(None, description="Power at the design effect.")
    information: Literal["events", "subjects", "fisher"] = Field(
        description="The unit: events, subjects with an outcome (all arms), or 1 / SE^2."
    )
    max_information: Positive | None = Field(
        None, description="Derived from `alternative` and `power` when left out."
    )
    allocation: float = Field(
        1, ge=0.01, le=100, description="Subjects on treatment for each one on control."
    )

    @model_validator(mode="after")
    def _power_exceeds_alpha(self) -> Self:
        if self.power is not None and self.power <= self.alpha:
            raise ValueError("'power' must exceed 'alpha'. It is 1 - beta, such as 0.9")
        return self

    @property
    def side_alpha(self) -> float:
        return self.alpha / self.sides

    def check_against(self, endpoint: Endpoint, single_arm: bool) -> None:
        """Raise ValueError if the method cannot serve this endpoint."""


@cache
def methods() -> tuple[str, ...]:
    return tuple(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def design_model(method: str) -> type[Design]:
    """The model of one method. Only its module is imported, which keeps commands quick."""
    if method not in methods():
        raise ValueError(f"unknown method '{method}'. {did_you_mean(method, methods())}")
    return importlib.import_module(f"{__name__}.{method.replace('-', '_')}").MODEL
