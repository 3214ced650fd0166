"""Designs that take their size from the variance, or the pooled rate, of their first subjects."""

from typing import Literal, Self

from pydantic import Field, model_validator

from monitor.spec.base import Positive, Probability
from monitor.spec.designs import Design
from monitor.spec.endpoint import Endpoint


class InternalPilotDesign(Design):
    """One look that sets the size, and one that tests."""

    needs_data = True

    method: Literal["internal-pilot"]
    variant: Literal["stein", "wittes-brittain", "birkett-day", "blinded"]
    power: Probability = Field(description="Power at `endpoint.alternative`.")
    information: Literal["subjects"]
    first_stage: int = Field(ge=3, le=10**9, description="Subjects in the pilot, over all arms.")
    max_information: Positive | None = Field(
        None, description="The size planned before the pilot. Derived when left out."
    )
    floor: int | None = Field(
        None,
        ge=3,
        le=10**9,
        description="The smallest total. Default: the pilot for Stein and for Birkett and Day, "
        "otherwise the planned size.",
    )
    cap: int | None = Field(None, ge=3, le=10**9, description="The largest total. Default: none.")

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.cap is not None and self.cap <= self.first_stage:
            raise ValueError("'cap' must exceed 'first_stage'")
        return self

    def check_against(self, endpoint: Endpoint, single_arm: bool) -> None:
        if endpoint.alternative is None:
            raise ValueError("an internal pilot needs endpoint.alternative, the effect to detect")
        if single_arm and endpoint.type == "binary":
            raise ValueError(
                "a pilot has nothing to estimate for one arm's rate, since the two stated rates "
                'fix its variance. Use design.method = "simon" or "spending"'
            )
        if endpoint.type == "binary" and self.variant == "blinded":
            return
        if endpoint.type != "continuous" or endpoint.variance != "common":
            raise ValueError(
                'an internal pilot needs a continuous endpoint with variance = "common", or a '
                'binary one with design.variant = "blinded"'
            )
        if self.variant == "blinded" and single_arm:
            raise ValueError('a single arm cannot be blinded. Use design.variant = "stein"')


MODEL = InternalPilotDesign
