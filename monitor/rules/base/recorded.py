"""A method's own numbers, typed in code and plain JSON in the record.

A method subclasses these, as frozen dataclasses, with a field for each key of the record. A field
that is None has no key there, and one that is NaN is null.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, Self, dataclass_transform, get_args, get_origin

from monitor.arrays import plain

if TYPE_CHECKING:
    from monitor.rules.base.plan import Plan
    from monitor.rules.base.ruling import Ruling

# A bool, or an array of them. The record holds it as 1.0 or 0.0.
Flag = Annotated[Any, "flag"]


def or_nan(value: Any) -> Any:
    return math.nan if value is None else value


def _read(kind: Any, value: Any) -> Any:
    """A recorded value, as a field of this type holds it."""
    if get_origin(kind) is UnionType and value is not None:  # of a type and None
        return _read(get_args(kind)[0], value)
    if get_origin(kind) is tuple:
        return tuple(_read(get_args(kind)[0], item) for item in value)
    if isinstance(kind, type) and is_dataclass(kind):
        # Here null stands for the field's default, such as an infinite bound.
        given = [field for field in fields(kind) if value.get(field.name) is not None]
        return kind(**{field.name: _read(field.type, value[field.name]) for field in given})
    return bool(value) if kind is Flag else or_nan(value)


@dataclass_transform(frozen_default=True, kw_only_default=True)
@dataclass(frozen=True, kw_only=True)
class _Recorded:
    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    def to_json(self) -> dict[str, Any]:
        return {name: plain(value) for name, value in vars(self).items() if value is not None}

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> Self:
        """Other keys are passed over, since a redesign inherits the looks of another method."""
        known = [field for field in fields(cls) if field.name in record]
        return cls(**{f.name: _read(f.type, record[f.name]) for f in known})


class Terms(_Recorded):
    """What a look works out beside its bounds, for one trial or many. Later looks can read it."""

    @classmethod
    def of(cls, ruling: "Ruling") -> Self:
        assert isinstance(ruling.terms, cls)
        return ruling.terms

    def to_json(self) -> dict[str, Any]:
        return {name: v if v is None else float(v) for name, v in super().to_json().items()}


class Constants(_Recorded):
    """What a plan fixes beside its looks. `design --json` prints it at its top level."""

    @classmethod
    def of(cls, plan: "Plan") -> Self:
        assert isinstance(plan.constants, cls)
        return plan.constants


class ErrorConstants(Constants):
    """For bounds whose type I error need not be alpha."""

    type_one_error: float | None = None
