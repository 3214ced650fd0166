"""Simon's single-arm two-stage designs."""

from typing import Literal, Self

from pydantic import Field, model_validator

from monitor.spec.designs import Design
from monitor.spec.endpoint import Endpoint

_GIVEN = ("first_stage", "max_information", "futility_responses", "efficacy_responses")


class SimonDesign(Design):
    """Found by `criterion`, or given. A response is the better of the two outcomes."""

    needs_data = True

    method: Literal["simon"]
    information: Literal["subjects"]
    criterion: Literal["optimal", "minimax"] | None = Field(
        None, description="The least expected size under the null, or the least maximum."
    )
    first_stage: int | None = Field(None, ge=1, description="Simon's n1.")
    max_information: int | None = Field(None, ge=2, le=10**4, description="Simon's n.")
    futility_responses: int | None = Field(
        None, ge=0, description="Simon's r1: the first stage stops with this many or fewer."
    )
    efficacy_responses: int | None = Field(
        None, ge=1, description="Simon's r + 1: the trial succeeds with this many or more."
    )

    @model_validator(mode="after")
    def _found_or_given(self) -> Self:
        if self.sides == 2:
            raise ValueError("Simon's design is one-sided. Set sides = 1")
        given = [getattr(self, key) for key in _GIVEN]
        if given.count(None) != (len(given) if self.criterion else 0):
            raise ValueError(f"give either 'criterion' or all of {', '.join(_GIVEN)}")
        if self.criterion:
            if self.power is None:
                raise ValueError("the search needs 'power', such as 0.8")
            return self
        n1, n, r1, least = given
        if not (r1 < n1 < n and r1 < least <= n):
            raise ValueError(
                "futility_responses < first_stage < max_information must hold, and "
                "futility_responses < efficacy_responses <= max_information"
            )
        return self

    def check_against(self, endpoint: Endpoint, single_arm: bool) -> None:
        if endpoint.type != "binary" or not single_arm:
            raise ValueError(
                "Simon's design needs a binary endpoint and a single arm. For two arms, use "
                'method = "thall"'
            )
        if self.criterion and endpoint.alternative is None:
            raise ValueError("the search for Simon's design needs endpoint.alternative")


MODEL = SimonDesign
