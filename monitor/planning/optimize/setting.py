"""The trial that a design is for: its units going in, and its spec coming out."""

import math
import os
import re
import tomllib
from dataclasses import dataclass
from typing import Any

import tomli_w

from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.scale import Scale
from monitor.errors import Refusal, SpecError
from monitor.notice import Notice
from monitor.planning.optimize.problem import Effect, Found, Problem
from monitor.planning.written import kept_keys
from monitor.spec import Spec, parse_spec, read_spec

# The design effect is 1, so that effects are its multiples.
_ANY_TRIAL = """
trial = { id = "OPTIMAL" }
endpoint = { type = "external", better = "higher", alternative = 1.0 }

[design]
method = "spending"
alpha = 0.025
information = "fisher"
looks = [1.0]
efficacy = { spending = "pocock" }
"""
_NUMBERS = re.compile(r"(?<= = )\[\n((?: +[-+.\de]+,\n)+)\]")


@dataclass(frozen=True)
class Setting:
    spec: Spec
    tables: dict[str, Any]

    @classmethod
    def read(cls, base: str | os.PathLike[str] | None) -> "Setting":
        spec, text = (parse_spec(_ANY_TRIAL), _ANY_TRIAL) if base is None else read_spec(base)
        if spec.endpoint.alternative is None:
            raise SpecError(f"{base} has no endpoint.alternative to size a design for. Add it.")
        if Scale(spec).fisher_per_unit is None:
            key = endpoint_type(spec).nuisance
            raise SpecError(f"{base} has no endpoint.{key}, so subjects cannot be counted. Add it.")
        return cls(spec, tomllib.loads(text))

    @property
    def _scale(self) -> Scale:
        return Scale(self.spec)

    @property
    def _theta(self) -> float:
        return self._scale.alternative or math.nan

    def fixed_size(self, drift: float) -> float:
        """In the spec's unit."""
        return (drift / self._theta) ** 2 / (self._scale.fisher_per_unit or math.nan)

    def natural(self, effect: Effect) -> float:
        return float(self._scale.effect(effect.multiple * self._theta))

    def effect(self, values: tuple[float, ...], fixed_size: float) -> Effect:
        """From an effect in natural units and any of its weight, loss and cost."""
        if self.spec.is_ratio and not values[0] > 0:
            raise Refusal(Notice("optimize_effect_not_a_ratio", value=values[0]))
        given = Effect(float(self._scale.theta(values[0])) / self._theta, *values[1:])
        return Effect(given.multiple, given.weight, given.loss / fixed_size, given.cost)

    def spec_text(self, problem: Problem, found: Found) -> str:
        """The base spec with a new [design] table."""
        size = float(f"{found.inflation * self.fixed_size(problem.drift):.8g}")
        rounded = float(self._scale.round_up(size))
        design = {
            "method": found.keys["method"],
            "alpha": problem.alpha,
            "power": problem.power,
            **kept_keys(self.tables["design"]),
            "max_information": int(rounded) if rounded.is_integer() else rounded,
            **found.keys,
        }
        others = {name: table for name, table in self.tables.items() if name != "design"}
        # tomli_w gives each number a line, which would make a decision table thousands long.
        written = _NUMBERS.sub(_on_one_line, tomli_w.dumps({"design": design}))
        return f"{tomli_w.dumps(others)}\n{written}"


def _on_one_line(numbers: re.Match[str]) -> str:
    return f"[{' '.join(numbers[1].split()).rstrip(',')}]"
