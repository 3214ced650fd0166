"""The spec of a continuous endpoint."""

from typing import Self

from pydantic import model_validator

from monitor.spec.data import FOLLOW_UP_KEYS, Data
from monitor.spec.endpoint import Endpoint


class ContinuousKeys(Endpoint):
    takes = ("sd", "variance")
    totals = ("n", "mean", "sd")

    @model_validator(mode="after")
    def _known_variance_is_given(self) -> Self:
        if self.variance == "known" and self.sd is None:
            raise ValueError("a known variance needs 'sd'")
        return self

    def check_columns(self, data: Data) -> None:
        if self.variance == "unequal":
            data.forbid(["strata", "covariates"], "unequal variances")
        data.forbid([*FOLLOW_UP_KEYS, "event_value"], "a continuous endpoint")
        data.require(["outcome"], "a continuous endpoint")


MODEL = ContinuousKeys
