"""How closely a recomputed result must agree with the record.

The decision must agree to a part in a million, and inference to a part in ten thousand. Counts and
words that decide must be equal. Exhibits are compared only under the build that wrote them.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from monitor.trial.results import LookInference

# Relative and absolute. Far above what a finer quadrature moves, and below the digits shown.
_DECISION, _INFERENCE = (1e-6, 1e-7), (1e-4, 1e-6)
# Only the processor can differ. Near 0, a signed root has rounding errors of 1e-8.
_SAME_BUILD = 1e-7, 1e-7
_INFERRED = re.compile(
    rf"({'|'.join(LookInference.model_fields)}|nominal_p|effect_bounds|arms|safety|notices|design"
    r"|conduct|plan\.(power|inflation_factor|expected_information|constants\.error_rates))\b"
)
# Exhibits that lie within a recomputed field.
_EXHIBITS = re.compile(
    r"((design\.)?hypothesis\.(statement|effect)|design\.(analysis|description|tables|undefined)"
    r"|design\.simulated_type_one_error(_se)?|(plan|design)\.warnings|safety\.flow"
    r"|arms\.(baseline|arms\.\d+\.outcomes\.(curve|days_at_risk)))$"
)
# Our own names for rows of counts. They may be reworded, and a reader must hear of it.
_LABELS = re.compile(r"safety\.overview\.\d+\.name$")
# The methods' own values since format 1, which no record can lack.
_ALWAYS_RECORDED = re.compile(
    r"terms\.(b|b_futility|c|conditional_error|cut_short|deviation|futility_counted|last_look_bound"
    r"|last_look_information|next_stage|pooled_rate|row|stage|stage_(bound|df|fisher|theta|z)"
    r"|stage_(control|treatment)_(rate|subjects)|table_fraction|(target|total|wanted)_information"
    r"|variance|weight|z_alternative)$"
    r"|plan\.constants\.(beta_spending_drift|calibration|critical_value|last_looks|redesigns|scores"
    r"|(implied|initial)_alternative|simon|thresholds|weights)\b"
)
# Answers that a release may lack, and a later one give.
_OPTIONAL = re.compile(
    r"(repeated_|adjusted|conditional_power|predictive_power|(plan|design)\.(power|inflation_factor))"
    r"|.*effect_bounds"
)
# A record that lacks these counts left out whatever they count.
_UNPLACED = re.compile(r"safety\..*\.unplaced_(subjects|events)$", re.DOTALL)
_TERM_TABLES = ("body_systems", "terms", "serious_terms", "fatal_terms")
ABSENT = "(absent)"


@dataclass(frozen=True)
class Difference:
    path: str
    recorded: Any
    recomputed: Any

    @property
    def field(self) -> str:
        """It names no term or value, so anyone may be told it."""
        return ".".join(self.path.split(".")[: 2 if self.path.startswith("plan.") else 1])

    @property
    def is_rewording(self) -> bool:
        return bool(_LABELS.match(self.path))

    @property
    def is_addition(self) -> bool:
        """Whether this release gives something on which the record is silent."""
        if self.recorded == ABSENT and _UNPLACED.match(self.path):
            return not self.recomputed
        if self.recorded == ABSENT:
            return not _ALWAYS_RECORDED.match(self.path)
        return self.recorded is None and bool(_OPTIONAL.match(self.path))


def differences(
    recorded: dict[str, Any], recomputed: dict[str, Any], same_build: bool
) -> Iterator[Difference]:
    """Under another build, `recomputed` has no exhibits, and the record's are passed over."""
    if not same_build:
        recorded = _keyed({key: value for key, value in recorded.items() if key in recomputed})
        recomputed = _keyed(recomputed)
    return _compare(recorded, recomputed, "", same_build)


def _keyed(result: dict[str, Any]) -> dict[str, Any]:
    """Lists whose order and length are a release's choice, as tables by name."""
    result = dict(result)
    if "changed" in result:
        result["changed"] = sorted(result["changed"])
    if "notices" in result:
        codes = [notice["code"] for notice in result["notices"]]
        result["notices"] = {
            f"{notice['code']} {codes[:at].count(notice['code']) + 1}": notice["values"]
            for at, notice in enumerate(result["notices"])
        }
    if safety := result.get("safety"):
        result["safety"] = safety | {"overview": _by_place(safety["overview"])}
        for name in _TERM_TABLES:
            rows, omitted = safety[name]["rows"], safety[name]["omitted"]
            named = {f"{row['name']} ({row['body_system']})": row for row in rows}
            result["safety"][name] = {"rows": named, "count": len(rows) + omitted}
    return result


def _by_place(rows: list[Any]) -> dict[str, Any]:
    return {str(at): row for at, row in enumerate(rows)}


def _compare(recorded: Any, recomputed: Any, path: str, same_build: bool) -> Iterator[Difference]:
    if not same_build and _EXHIBITS.match(path):
        return
    if (
        isinstance(recorded, list)
        and isinstance(recomputed, list)
        and len(recorded) == len(recomputed)
    ):
        recorded, recomputed = _by_place(recorded), _by_place(recomputed)
    if isinstance(recorded, dict) and isinstance(recomputed, dict):
        for key in recomputed | recorded:
            pair = recorded.get(key, ABSENT), recomputed.get(key, ABSENT)
            yield from _compare(*pair, f"{path}.{key}" if path else key, same_build)
    elif not _agree(recorded, recomputed, _SAME_BUILD if same_build else _tolerance(path)):
        yield Difference(path, recorded, recomputed)


def _tolerance(path: str) -> tuple[float, float]:
    return _INFERENCE if _INFERRED.match(path) else _DECISION


def _agree(recorded: Any, recomputed: Any, tolerance: tuple[float, float]) -> bool:
    if not {type(recorded), type(recomputed)} <= {int, float}:
        return type(recorded) is type(recomputed) and recorded == recomputed
    if recorded == round(recorded) and recomputed == round(recomputed) and abs(recorded) < 1e15:
        return recorded == recomputed
    relative, absolute = tolerance
    return math.isclose(recorded, recomputed, rel_tol=relative, abs_tol=absolute)
