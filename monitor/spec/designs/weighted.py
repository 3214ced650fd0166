"""The weighted statistic of Cui, Hung and Wang, and its sample-size rules."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from monitor.spec.base import Positive, Probability, SpecTable
from monitor.spec.bounds import ErrorSpending

Sizes = Positive | Annotated[list[Positive], Field(min_length=1)]
Pair = Annotated[list[Annotated[float, Field(ge=0)]], Field(min_length=2, max_length=2)]

_KEYS = {
    "ratio": {"trigger"},
    "conditional-power": {"power", "effect", "scope"},
    "promising-zone": {"power", "effect", "scope", "zone"},
}


class Resize(SpecTable):
    """How an interim look sets the size of the rest of the trial, in the design's unit."""

    rule: Literal["ratio", "conditional-power", "promising-zone"]
    looks: list[Annotated[int, Field(ge=1)]] | None = Field(
        None, min_length=1, description="The looks that resize, from 1. Default: every interim one."
    )
    cap: Sizes = Field(description="The largest size: one value, or one for each resizing look.")
    floor: Sizes | None = Field(None, description="The smallest size. Default: the planned one.")
    step: Positive | None = Field(None, description="Round the size up to a multiple of this.")
    power: Probability | None = Field(
        None, description="The conditional power to aim for. Default: `design.power`."
    )
    effect: Literal["observed", "design"] = Field(
        "observed", description="The effect under which conditional power is computed."
    )
    scope: Literal["trial", "stage"] = Field(
        "trial", description="Size the whole trial for its last look, or one stage for the next."
    )
    zone: Pair | None = Field(
        None, description="Resize only if conditional power is from the first value to the second."
    )
    trigger: Pair = Field(
        [0.8, 1.0],
        description="Resize only if conditional power at the estimate, over that at the design "
        "effect, is outside this range. [1, 1] always resizes.",
    )

    @model_validator(mode="after")
    def _keys_fit_the_rule(self) -> Self:
        for key in sorted(self.model_fields_set & set().union(*_KEYS.values()) - _KEYS[self.rule]):
            raise ValueError(f"'{key}' does not apply to rule = \"{self.rule}\". Remove it")
        if self.rule == "promising-zone" and not (self.zone and self.zone[0] < self.zone[1] <= 1):
            raise ValueError("a promising zone needs two rising chances, as in zone = [0.36, 0.8]")
        if self.trigger[0] > self.trigger[1]:
            raise ValueError("'trigger' cannot decrease. Write it as in [0.8, 1.0]")
        if self.looks and self.looks != sorted(set(self.looks)):
            raise ValueError("'looks' must increase, as in [1, 2]")
        return self


class WeightedDesign(ErrorSpending):
    """Planned weights and bounds, kept whatever the sizes of the stages."""

    method: Literal["weighted"]
    resize: Resize | None = None

    @property
    def resizing_looks(self) -> list[int]:
        if self.resize is None:
            return []
        return self.resize.looks or list(range(1, len(self.looks)))

    @model_validator(mode="after")
    def _resizing_fits_the_design(self) -> Self:
        resize, looks = self.resize, self.resizing_looks
        if resize is None:
            return self
        if not looks or looks[-1] >= len(self.looks):
            raise ValueError(
                f"only a look before the last (look {len(self.looks)}) can resize. Add one to "
                "'looks', or correct resize.looks"
            )
        for key, sizes in (("floor", resize.floor), ("cap", resize.cap)):
            if isinstance(sizes, list) and len(sizes) != len(looks):
                raise ValueError(f"resize.{key} needs one value, or one for each resizing look")
        if resize.rule != "ratio" and resize.power is None and self.power is None:
            raise ValueError("resize.power is missing. Give the conditional power to aim for")
        return self


MODEL = WeightedDesign
