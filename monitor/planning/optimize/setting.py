"""The trial that a design is for: its units going in, and its spec coming out."""

import math
import os
import re
import tomllib
from dataclasses import dataclass
from typing import Any

import tomli_w

from monitor.endpoints.interface import endpoint_type
from monitor.endpoints.law import Law
from monitor.endpoints.scale import Scale
from monitor.errors import Refusal, SpecError
from monitor.notice import Notice
from monitor.planning.optimize.problem import Effect, Found, Problem
from monitor.planning.written import kept_keys
from monitor.rules import rule_for
from monitor.rules.base.plan import Plan, lacks_power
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

    def law(self, multiple: float = 1.0) -> Law:
        """Of Z, at a multiple of the design effect. One that no rate can have takes its spread."""
        keys, effect = self.spec.endpoint, float(self._scale.effect(multiple * self._theta))
        if endpoint_type(self.spec).effect_fault(effect, keys.control_rate):
            return Law(multiple * self.law().drift, self.law().spread)
        law = self._scale.law_at(effect, keys.control_rate, keys.sd)
        assert law is not None
        return law

    def fixed_size(self, problem: Problem) -> float:
        """In the spec's unit."""
        return float(self.law().fixed_size(problem.alpha, problem.power))

    def natural(self, effect: Effect) -> float:
        return float(self._scale.effect(effect.multiple * self._theta))

    def effect(self, values: tuple[float, ...], fixed_size: float) -> Effect:
        """From an effect in natural units and any of its weight, loss and cost."""
        if self.spec.is_ratio and not values[0] > 0:
            raise Refusal(Notice("optimize_effect_not_a_ratio", value=values[0]))
        given = Effect(float(self._scale.theta(values[0])) / self._theta, *values[1:])
        return Effect(given.multiple, given.weight, given.loss / fixed_size, given.cost)

    def size_for(self, problem: Problem, found: Found) -> tuple[float, bool]:
        """The largest size, and whether it is the one that the search found.

        The search takes Z to be normal with variance 1. Where the endpoint's test is not that, its
        bounds keep their type I error, and the size is derived anew for the power.
        """
        size = found.inflation * self.fixed_size(problem)
        if self.law().spread == 1 and not lacks_power(self.plan(problem, found, size)):
            return size, True
        return self.plan(problem, found, None).max_information, False

    def plan(self, problem: Problem, found: Found, size: float | None) -> Plan:
        spec = parse_spec(self.spec_text(problem, found, size), "The optimal design")
        return rule_for(spec).plan(spec)

    def spec_text(self, problem: Problem, found: Found, size: float | None) -> str:
        """The base spec with a new [design] table. With no size, it derives its own."""
        sized = {}
        if size is not None:
            rounded = float(self._scale.round_up(float(f"{size:.8g}")))
            sized["max_information"] = int(rounded) if rounded.is_integer() else rounded
        design = {
            "method": found.keys["method"],
            "alpha": problem.alpha,
            "power": problem.power,
            **kept_keys(self.tables["design"]),
            **sized,
            **found.keys,
        }
        others = {name: table for name, table in self.tables.items() if name != "design"}
        # tomli_w gives each number a line, which would make a decision table thousands long.
        written = _NUMBERS.sub(_on_one_line, tomli_w.dumps({"design": design}))
        return f"{tomli_w.dumps(others)}\n{written}"


def _on_one_line(numbers: re.Match[str]) -> str:
    return f"[{' '.join(numbers[1].split()).rstrip(',')}]"
