"""What the rest of the program asks of a type of endpoint."""

import importlib
import math
from dataclasses import dataclass
from typing import ClassVar, Literal

from monitor.spec import Comparison


@dataclass(frozen=True)
class EndpointType:
    comparison: Comparison

    counted: ClassVar[Literal["events", "subjects"]] = "subjects"
    nuisance: ClassVar[str | None] = None
    family: ClassVar[Literal["binomial", "normal"] | None] = None

    @property
    def estimates_variance(self) -> bool:
        return False

    def effect_range(self, control: float | None = None) -> tuple[float, float]:
        return -math.inf, math.inf


def endpoint_type(comparison: Comparison) -> EndpointType:
    module = importlib.import_module(f"monitor.endpoints.{comparison.endpoint.type}.endpoint")
    found: EndpointType = module.TYPE(comparison)
    return found
