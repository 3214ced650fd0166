"""What every table of the spec has in common."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from monitor.text import did_you_mean


def fold(word: str) -> str:
    """A keyword as the spec spells it: "O'Brien Fleming" is "obrien-fleming"."""
    return re.sub("[ _\u2013]+", "-", re.sub("['\u2019]", "", word.strip().casefold()))


def _rising_to_one(fractions: list[float]) -> list[float]:
    if any(later <= earlier for earlier, later in pairwise(fractions)) or fractions[-1] != 1:
        raise ValueError("must increase and end at 1, as in [0.5, 0.75, 1.0]")
    return fractions


Probability = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0)]
Fractions = Annotated[
    list[Annotated[float, Field(gt=0, le=1)]],
    Field(min_length=1, max_length=100),
    AfterValidator(_rising_to_one),
]


def _alternatives(annotation: Any) -> Iterator[Any]:
    """The types and literal values that an annotation admits."""
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    elif get_args(annotation):
        for part in get_args(annotation):
            yield from _alternatives(part)
    else:
        yield annotation


class SpecTable(BaseModel):
    """A table of the spec. Unknown keys are refused, and keywords match in any letter case."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True, validate_default=False
    )

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        known = cls.model_fields
        problems = [
            f"unknown key '{key}'. {did_you_mean(key, known)}" for key in given if key not in known
        ]
        if problems:
            raise ValueError(" ".join(problems))
        tidy = dict(given)
        for key, value in given.items():
            admitted = list(_alternatives(known[key].annotation))
            if isinstance(value, str):
                keywords = {fold(word): word for word in admitted if isinstance(word, str)}
                tidy[key] = keywords.get(fold(value), value)
            elif isinstance(value, bool) and bool not in admitted and str not in admitted:
                raise ValueError(f"'{key}' cannot be true or false")
        return tidy
