"""The spec of a binary endpoint."""

from monitor.spec.data import FOLLOW_UP_KEYS, Data
from monitor.spec.endpoint import Endpoint


class BinaryKeys(Endpoint):
    takes = ("control_rate",)
    totals = ("n", "events")

    def check_columns(self, data: Data) -> None:
        data.forbid([*FOLLOW_UP_KEYS, "covariates"], "a binary endpoint")
        data.require(["outcome"], "a binary endpoint")

    def check_effect(self, key: str, effect: float, single_arm: bool) -> None:
        base = 0 if single_arm else self.control_rate
        if not (-1 < effect < 1 if base is None else 0 < base + effect < 1):
            scale = "the rate itself" if single_arm else "a difference in rates, not a ratio"
            raise ValueError(
                f"{key} gives a rate outside 0 to 1. Its scale is {scale}. Write 10% as 0.1"
            )


MODEL = BinaryKeys
