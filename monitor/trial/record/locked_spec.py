"""A spec as it was locked: its text, with the defaults of that day, and none of today's checks."""

import functools
import operator
import tomllib
import types
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import TypeAdapter

from monitor.spec import Spec
from monitor.spec.base import SpecTable, fold
from monitor.spec.designs import design_model
from monitor.spec.endpoint import endpoint_model

Tables = Mapping[str, Any]

# What a key means when neither a lock's text nor its record gives it: format 1's defaults, and for
# a later key the value that keeps earlier trials as they were. Any other such key is None. A key
# under a method's name is that method's alone. Entries are added here, and never changed.
FROZEN_DEFAULTS: dict[str, Any] = {
    "board": {},
    "board.open_outcomes": False,
    "board.sign_decisions": [],
    "board.sign_lock": [],
    "data.baseline": [],
    "data.covariates": [],
    "data.entry_day": 0,
    "data.factors": [],
    "data.ignore_arms": [],
    "data.randomisation.where": {},
    "data.strata": [],
    "data.time_unit": "days",
    "data.where": {},
    "design.allocation": 1,
    "design.binding": False,
    "design.epsilon": 1 / 3,
    "design.futility.binding": False,
    "design.futility.effect": "design",
    "design.inflation": 0.1,
    "design.interim_bound": 3,
    "design.replicates": 100_000,
    "design.resize.effect": "observed",
    "design.resize.scope": "trial",
    "design.resize.trigger": [0.8, 1.0],
    "design.reversal": 0.05,
    "design.second_stage_alternative": "initial",
    "design.sides": 1,
    "design.sizing": "hoeffding",
    "design.spending_time": "information",
    "design.table.next": [],
    "design.table.switch": [],
    "endpoint.variance": "common",
    "endpoint.weights.gamma": 0,
    "endpoint.weights.rho": 0,
    "glr.epsilon_futility": 1 / 3,
    "labs.where": {},
    "safety.where": {},
    "subjects.where": {},
}
# Keys whose default, when the text states it, settles a doubt that the data leave open.
_SETTLE_IF_STATED = {"data.time_unit"}
# What the validators do besides checking.
_TIDIED: dict[str, Callable[[str], str]] = {
    "trial.id": str.strip,
    "design.method": fold,
    "endpoint.type": fold,
}


def restore(text: str, resolved: Tables | None) -> Spec:
    """`resolved` is the recorded spec with its defaults filled in, which format 1 lacks.

    Raises ValueError if these are no spec at all.
    """
    return _table(Spec, tomllib.loads(text), resolved, "")


def carry_defaults(new: Tables, old: Tables, old_stated: Tables) -> dict[str, Any]:
    """An amendment's resolved spec, in which what the lock left to a default keeps its value."""
    carried = dict(new)
    if new.get("method") != old.get("method"):
        return carried
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(key), dict):
            carried[key] = carry_defaults(value, old[key], old_stated.get(key, {}))
        elif key in old and key not in old_stated and not isinstance(value, dict):
            carried[key] = old[key]
    return carried


def _table(model: type[Any], stated: Tables, resolved: Any, place: str) -> Any:
    if place == "design.":
        model = design_model(fold(str(stated.get("method"))))
    elif place == "endpoint.":
        model = endpoint_model(fold(str(stated.get("type"))))
    values, resolved = {}, resolved if isinstance(resolved, dict) else {}
    for key, field in model.model_fields.items():
        kinds = list(_alternatives(field.annotation))
        own = f"{fold(str(stated.get('method')))}.{key}"
        if key in stated or key in resolved:
            value = stated[key] if key in stated else _unstated(resolved[key])
        elif own in FROZEN_DEFAULTS or place + key in FROZEN_DEFAULTS:
            value = FROZEN_DEFAULTS.get(own, FROZEN_DEFAULTS.get(place + key))
        elif field.is_required() or type(None) in kinds:
            value = None
        else:
            value = field.get_default(call_default_factory=True)
        values[key] = _value(kinds, value, resolved.get(key), place + key)
    for key in values:
        if tidy := _TIDIED.get(place + key):
            values[key] = tidy(values[key])
    if unknown := stated.keys() - values.keys():
        raise ValueError(f"unknown key {place}{min(unknown)}")
    given = {key for key in values if key in stated or place + key not in _SETTLE_IF_STATED}
    return model.model_construct(given, **values)


def _unstated(value: Any) -> Any:
    """A table that the text leaves out states nothing, so its keys too are read from the record."""
    return {} if isinstance(value, dict) else value


def _alternatives(annotation: Any) -> Iterator[Any]:
    """The members of a union, without the limits and checks that are annotated on them."""
    origin = get_origin(annotation)
    if origin in (Annotated, Union, types.UnionType):
        for part in get_args(annotation)[: 1 if origin is Annotated else None]:
            yield from _alternatives(part)
    else:
        yield annotation


def _value(kinds: list[Any], value: Any, resolved: Any, place: str) -> Any:
    """The value as one of these types. Keywords match in any letter case."""
    if type(value) in kinds:
        return value
    for kind in kinds:
        origin, parts = get_origin(kind), get_args(kind)
        if origin is Literal:
            said = fold(value) if isinstance(value, str) else value
            if matching := [word for word in parts if word == said]:
                return matching[0]
        elif origin is list and isinstance(value, list):
            inner = list(_alternatives(parts[0]))
            fits = isinstance(resolved, list) and len(resolved) == len(value)
            rows = zip(value, resolved if fits else [None] * len(value), strict=True)
            return [_value(inner, item, row, place) for item, row in rows]
        elif origin is dict and isinstance(value, dict):
            inner = list(_alternatives(parts[1]))
            return {key: _value(inner, item, None, place) for key, item in value.items()}
        elif isinstance(kind, type) and issubclass(kind, SpecTable) and isinstance(value, dict):
            return _table(kind, value, resolved, f"{place}.")
    plain = [kind for kind in kinds if get_origin(kind) is None and not issubclass(kind, SpecTable)]
    if not plain:
        raise ValueError(f"{place} cannot be {value!r}")
    # Such as 100 for 100.0, or a date in quotation marks.
    return TypeAdapter(functools.reduce(operator.or_, plain)).validate_python(value)
