from pydantic import Field

from monitor.spec.data import FOLLOW_UP_KEYS
from monitor.spec.endpoint import Endpoint


class ToyKeys(Endpoint):
    needs_two_arms = True

    control_mean: float = Field(gt=0, description="The control arm's mean count, for planning.")

    def is_ratio(self, unit):
        return True

    def check_columns(self, data):
        data.forbid([*FOLLOW_UP_KEYS, "strata", "covariates"], "a count")
        data.require(["subject", "outcome"], "a count")


MODEL = ToyKeys
