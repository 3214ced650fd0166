"""The matrix's cells: a design, a type of endpoint, and the ways in which the trial is not plain.

Every design is one-sided at 2.5%, with about 90% power and no futility bound that does not bind,
since obeying one would hide an excess. First looks are just large enough to have 50 subjects, or
25 events, in each arm when they come 20% short.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from monitor.endpoints.scenario import Scenario
from monitor.endpoints.survival.power import USUAL_SHARE
from monitor.rules.base.plan import Plan
from monitor.validation.trials import Keys, planned

STRATA, COVARIATES, UNEQUAL, MARGIN = "many strata", "covariates", "2:1", "margin"
HALF, TWICE, OFF = "half the nuisance", "twice the nuisance", "stages off"
# For rates. With it, 2:1 skews Z towards benefit, as it does for survival.
FEWER = "fewer is better"
Conditions: TypeAlias = tuple[str, ...]

ALPHA = 0.025
# E[Z] at the planned size.
_DRIFT = 3.3
_CONTROL_RATE = 0.3
# For each type: the planned size at 1:1 and at 2:1, the margin, and the columns.
_TYPES: dict[str, tuple[tuple[int, int], float, Keys]] = {
    "continuous": ((390, 576), -0.25, {"outcome": "y"}),
    "binary": ((390, 576), -0.1, {"outcome": "y"}),
    "survival": ((198, 288), 1.3, {"time": "days", "event": "event"}),
}

# Designs take these two sets in turn, and so meet every condition. Between them the sets hold every
# pair of conditions, and every condition that a type can have. Rates take no covariates.
_SETS: dict[str, tuple[list[Conditions], list[Conditions]]] = {
    "continuous": (
        [(STRATA, COVARIATES), (UNEQUAL, MARGIN, HALF, OFF), (STRATA, TWICE)],
        [(COVARIATES, UNEQUAL, MARGIN), (STRATA, COVARIATES, HALF), (COVARIATES, TWICE, OFF)],
    ),
    "binary": (
        [(UNEQUAL, MARGIN), (STRATA, HALF, OFF)],
        [(STRATA, MARGIN), (STRATA, UNEQUAL, TWICE, OFF)],
    ),
    "survival": (
        [(COVARIATES, UNEQUAL), (STRATA, MARGIN, TWICE)],
        [(MARGIN,), (STRATA, UNEQUAL, HALF, OFF)],
    ),
}

_THIRDS = {"looks": [1 / 3, 2 / 3, 1.0]}
_SPENT: Keys = _THIRDS | {"efficacy": {"spending": "obrien-fleming"}}
# A promising Z gets a smaller trial. The last bound gives it a type I error of 2.5%.
_TABLE = [
    {"look": 1, "fraction": 1 / 3, "futility": 0, "efficacy": 2.8, "switch": [2], "next": [1, 0.7]},
    *({"look": 2, "fraction": fraction, "efficacy": 1.9943} for fraction in (0.7, 1)),
]


def _design(name: str, size: int) -> Keys:
    first, sized = {"first_stage": size // 3}, {"max_information": size, "power": 0.9}
    glr = first | sized | {"method": "glr"}
    extended = first | {"method": "conditional-error", "max_information": 2 * size}
    extended |= {"conditional_power": 0.9, "futility_z": 0.3}
    resize = {"rule": "conditional-power", "looks": [1], "cap": 2 * size}
    designs: dict[str, Keys] = {
        "spending": sized | _SPENT,
        "classical": sized | _THIRDS | {"shape": "triangular", "binding": True},
        "weighted": sized | _SPENT | {"resize": resize},
        "proschan-hunsberger": extended | {"variant": name},
        "li": extended | {"variant": name},
        "glr": glr,
        "four-stage glr": glr | {"second_stage_cap": size, "max_information": 3 * size // 2},
        "lai-shih": sized | _THIRDS | {"epsilon_futility": 0.25},
        "mueller-schaefer": sized | _THIRDS | {"efficacy": {"spending": "pocock"}},
        "sequentially-planned": sized | {"table": _TABLE},
        "accrual-stopping": sized | _THIRDS | {"follow_up": 0.25, "binding": True},
        "thall": first | sized | {"futility_z": 0.0, "efficacy_z": 1.9356},
        "simon": {"criterion": "minimax", "power": 0.9},
    }
    pilot = first | {"method": "internal-pilot", "variant": name, "power": 0.9}
    return {"method": name} | designs.get(name, pilot)


@dataclass(frozen=True)
class Cell:
    design: str
    endpoint: str
    conditions: Conditions = ()

    @property
    def name(self) -> str:
        return ", ".join((self.design, self.endpoint, *(self.conditions or ("plain",))))

    @property
    def trials(self) -> int:
        """Under the null. Fewer where each look of each trial fits a Cox model."""
        return 20_000 if self.endpoint == "survival" and COVARIATES in self.conditions else 100_000

    @property
    def live_trials(self) -> int:
        """For coverage. An interval after four stages is slow to find."""
        return 60 if self.design == "four-stage glr" else 200

    @property
    def is_inexact(self) -> bool:
        """Whether its test exceeds alpha by definition, so that its type I error is pinned."""
        skewed = UNEQUAL in self.conditions and (
            self.endpoint == "survival" or FEWER in self.conditions
        )
        return skewed or (self.design == "birkett-day" and not self.conditions)

    @property
    def goes_to_plan(self) -> bool:
        """Small strata cost a log-rank test information, and no spec says how small they are."""
        off = {HALF, TWICE, OFF} | ({STRATA} if self.endpoint == "survival" else set())
        return off.isdisjoint(self.conditions)

    @property
    def _size(self) -> int:
        return _TYPES[self.endpoint][0][UNEQUAL in self.conditions]

    def plan(self) -> Plan:
        _, margin, columns = _TYPES[self.endpoint]
        allocation, survival = 1 + (UNEQUAL in self.conditions), self.endpoint == "survival"
        null = margin if MARGIN in self.conditions else float(survival)
        gap = _DRIFT * (1 + allocation) / math.sqrt(allocation * self._size)
        endpoint: Keys = {
            "continuous": {"alternative": null + gap, "sd": 1.0},
            "binary": {"alternative": null + 0.48 * gap, "control_rate": _CONTROL_RATE},
            "survival": {"alternative": null * math.exp(-gap), "better": "lower"},
        }[self.endpoint]  # type: ignore[assignment]
        if FEWER in self.conditions:
            endpoint |= {"better": "lower", "alternative": null - 0.4 * gap}
        data: Keys = {"subject": "id", **columns}
        if self.design == "simon":
            endpoint = {"null": _CONTROL_RATE, "alternative": _CONTROL_RATE + 0.12}
        else:
            data |= {"arm": "arm", "control": "control", "treatment": "treatment"}
        data |= {"strata": ["centre"]} if STRATA in self.conditions else {}
        data |= {"covariates": ["age", "score"]} if COVARIATES in self.conditions else {}
        design = {"alpha": ALPHA, "allocation": allocation, **_design(self.design, self._size)}
        design |= {"information": "events"} if survival else {}
        return planned({"type": self.endpoint, "null": null} | endpoint, design, data)

    def scenario(self, plan: Plan, effect: float) -> Scenario:
        """The nuisance parameter is the SD, the control rate, or the control arm's median."""
        factor = 0.5 if HALF in self.conditions else 2.0 if TWICE in self.conditions else 1.0
        # Centres that differed much would give rates more power than was planned.
        explained = 0.02 if self.endpoint == "binary" and self.goes_to_plan else 0.2
        subjects = round(plan.max_information * (1 + (self.design == "weighted")) / USUAL_SHARE)
        truth: dict[str, Keys] = {
            "continuous": {"sd": factor},
            "binary": {"control": factor * _CONTROL_RATE},
            "survival": {"control": factor, "subjects": subjects, "accrual_rate": subjects},
        }
        common: Keys = {"effect": effect, "strata": 40, "explained": explained, "by_subject": True}
        return Scenario(model="endpoint", **common, **truth[self.endpoint])


def _of(design: str, turn: int, *types: str, plain: bool = True) -> Iterator[Cell]:
    for endpoint in types or _SETS:
        sets = _SETS[endpoint]
        chosen = sets[turn] if len(types) != 1 or endpoint != "binary" else sets[0] + sets[1]
        for conditions in ([()] if plain else []) + chosen:
            yield Cell(design, endpoint, conditions)


# By method.
CELLS: dict[str, list[Cell]] = {
    "accrual-stopping": [*_of("accrual-stopping", 0)],
    "classical": [*_of("classical", 1)],
    "conditional-error": [*_of("proschan-hunsberger", 0), *_of("li", 1, plain=False)],
    "glr": [
        *_of("glr", 0),
        Cell("four-stage glr", "continuous", (COVARIATES, UNEQUAL, MARGIN)),
        Cell("four-stage glr", "binary", (STRATA, MARGIN)),
        Cell("four-stage glr", "survival", (STRATA, UNEQUAL, HALF, OFF)),
    ],
    "internal-pilot": [
        *_of("stein", 0, "continuous"),
        *_of("wittes-brittain", 1, "continuous"),
        *_of("birkett-day", 0, "continuous"),
        *_of("blinded", 1, "continuous", "binary"),
    ],
    "lai-shih": [*_of("lai-shih", 0), *_of("lai-shih", 1, plain=False)],
    "mueller-schaefer": [*_of("mueller-schaefer", 1)],
    "sequentially-planned": [*_of("sequentially-planned", 1)],
    "simon": [Cell("simon", "binary"), Cell("simon", "binary", (OFF,))],
    "spending": [
        *_of("spending", 0),
        Cell("spending", "survival", (COVARIATES,)),
        Cell("spending", "binary", (UNEQUAL, FEWER, HALF)),
    ],
    "thall": [*_of("thall", 0, "binary")],
    "weighted": [*_of("weighted", 1)],
}
