"""Bartroff and Lai's adaptive GLR tests."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from monitor.spec.base import Positive, SpecTable
from monitor.spec.implied import ImpliedDesign

Threshold = Annotated[float, Field(gt=0, le=200)]
# Fewer simulated trials than this beyond a threshold would leave it to chance.
_LEAST_CROSSINGS = 100


class GivenThresholds(SpecTable):
    """Thresholds for the log generalized likelihood ratio, which is Z^2 / 2."""

    b: Threshold = Field(description="Against the null, before the last stage.")
    b_futility: Threshold = Field(description="Against the implied alternative.")
    c: Threshold = Field(description="Against the null, at the last stage.")


class GlrDesign(ImpliedDesign):
    """Three or four stages, each sized by the estimate so far."""

    method: Literal["glr"]
    sides: Literal[1] = 1
    first_stage: float = Field(ge=1e-30, description="Information at the first look (m).")
    epsilon_futility: float = Field(
        1 / 3, ge=0.001, le=0.99, description="The share of beta spent on stopping for futility."
    )
    inflation: float = Field(
        0.1, ge=0, le=10, description="Added to a stage's size for the estimate's error (rho)."
    )
    sizing: Literal["hoeffding", "conditional-power"] = Field(
        "hoeffding", description="How the second stage is sized."
    )
    second_stage_cap: Positive | None = Field(
        None, description="The initial maximum size (M). Giving it makes a four-stage test."
    )
    third_stage_cap: Positive | None = Field(
        None, description="Of a four-stage test (M'). Default: `max_information`."
    )
    second_stage_alternative: Literal["initial", "extended"] = Field(
        "initial",
        description="Size stage 2 by the alternative that `second_stage_cap` implies, or by the "
        "one that `max_information` implies.",
    )
    calibration: Literal["integration", "exact", "monte-carlo"] | None = Field(
        None, description="Default: exact for a single arm's rate in up to 500 subjects."
    )
    seed: int | None = Field(None, ge=0, lt=2**32, description="For Monte Carlo calibration.")
    replicates: int = Field(
        100_000, ge=1000, le=4_000_000, description="Simulated trials for each threshold."
    )
    thresholds: GivenThresholds | None = Field(None, description="In place of a calibration.")

    @model_validator(mode="after")
    def _keys_fit_the_variant(self) -> Self:
        four_stage, simulated = self.second_stage_cap is not None, self.calibration == "monte-carlo"
        needs = {
            "third_stage_cap": (four_stage, "'second_stage_cap'"),
            "second_stage_alternative": (four_stage, "'second_stage_cap'"),
            "seed": (simulated, 'calibration = "monte-carlo"'),
            "replicates": (simulated, 'calibration = "monte-carlo"'),
            "inflation": (self.sizing == "hoeffding", 'sizing = "hoeffding"'),
            "second_stage_cap": (self.sizing == "hoeffding", 'sizing = "hoeffding"'),
        }
        for key, (fits, partner) in needs.items():
            if not fits and getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"'{key}' goes with {partner}. Remove it")
        if self.thresholds and self.calibration:
            raise ValueError("give 'thresholds' or 'calibration', not both")
        if simulated:
            self._check_simulation()
        return self

    def _check_simulation(self) -> None:
        if self.seed is None:
            raise ValueError("Monte Carlo calibration needs a 'seed', such as 2024")
        rarest = min(
            self.alpha * min(self.epsilon, 1 - self.epsilon), self.beta * self.epsilon_futility
        )
        if self.replicates * rarest < _LEAST_CROSSINGS:
            raise ValueError(
                f"a threshold is crossed with chance {rarest:.2g}, so 'replicates' must be at "
                f"least {_LEAST_CROSSINGS / rarest:,.0f}. Raise it, or calibrate by integration"
            )


MODEL = GlrDesign
