"""Bodies of earlier versions, brought to the present one in memory. The file is never rewritten."""

from collections.abc import Callable
from typing import Any

from monitor.audit.chain import VERSION
from monitor.notice import Notice
from monitor.trial.results import RecordedNotice

Body = dict[str, Any]


def upgraded(kind: str, body: Body, version: int) -> Body:
    for earlier in range(version, VERSION):
        body = _UPGRADES[earlier](kind, body)
    return body


def _from_one(kind: str, body: Body) -> Body:
    """Version 1 kept sentences without their codes, and a spec as text alone."""
    result = body.get("result")
    if not isinstance(result, dict):
        return body
    added: Body = {"errata_known": 0}
    if kind in ("lock", "amendment"):
        plan = result.get("plan")
        warnings = plan.get("warnings") if isinstance(plan, dict) else None
        result = result | {"spec": None, "design": None, "warnings": warnings}
    if kind == "lock":
        added |= {"files": {}, "reading": {}, "seed": None}
    if kind == "look":
        added["errata"] = []
    if isinstance(result.get("warnings"), list):
        notices = (Notice("recorded", text=text) for text in result["warnings"])
        result = result | {"notices": [RecordedNotice.of(n).model_dump() for n in notices]}
    return body | added | {"result": result}


# From each version to the next. A version that only adds optional fields needs no code but a line.
_UPGRADES: dict[int, Callable[[str, Body], Body]] = {1: _from_one}
