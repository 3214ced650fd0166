"""The [endpoint] table: what is measured, and which way is better."""

from typing import Literal, Self

from pydantic import Field, model_validator

from monitor.spec.base import Positive, Probability, SpecTable


class FlemingHarrington(SpecTable):
    """Log-rank weights S^rho (1 - S)^gamma, with S the pooled survival just before the event."""

    rho: float = Field(0, ge=0, le=10)
    gamma: float = Field(0, ge=0, le=10)


class Endpoint(SpecTable):
    """The primary endpoint and its hypotheses. Effects are treatment against control."""

    type: Literal["survival", "binary", "continuous", "external"]
    better: Literal["lower", "higher"] = Field(
        description="Whether a lower or a higher hazard, event rate or mean is the better one."
    )
    name: str | None = Field(None, description="What reports call the endpoint.")
    alternative: float | None = Field(
        None, description="The design effect: a hazard ratio, a difference, or one arm's value."
    )
    null: float | None = Field(
        None, description="A margin, or a single arm's reference value. Default: no effect."
    )
    arms: Literal[1, 2] | None = Field(
        None, description="Default: 2, or 1 when [data] names no arms."
    )
    sd: Positive | None = Field(None, description="Standard deviation assumed in planning.")
    control_rate: Probability | None = Field(
        None, description="Control arm's event rate assumed in planning."
    )
    variance: Literal["common", "unequal", "known"] = Field(
        "common", description="For means: one estimated variance, one per arm, or `sd` as known."
    )
    weights: FlemingHarrington | None = Field(None, description="For a weighted log-rank test.")
    scale: Literal["difference", "ratio"] | None = Field(
        None, description="For an external effect. Default: ratio when information is events."
    )

    @property
    def reads_files(self) -> bool:
        return self.type != "external"

    @model_validator(mode="after")
    def _keys_fit_the_type(self) -> Self:
        used_by = {
            "sd": ("continuous", "external"),
            "control_rate": ("binary",),
            "variance": ("continuous",),
            "weights": ("survival",),
            "scale": ("external",),
        }
        for key, types in used_by.items():
            if key in self.model_fields_set and self.type not in types:
                raise ValueError(f"'{key}' does not apply to a {self.type} endpoint. Remove it")
        if self.variance == "known" and self.sd is None:
            raise ValueError("a known variance needs 'sd'")
        return self
