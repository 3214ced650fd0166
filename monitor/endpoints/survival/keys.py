"""The spec of a survival endpoint."""

from monitor.spec.data import Data
from monitor.spec.endpoint import Endpoint


class SurvivalKeys(Endpoint):
    units = ("events", "fisher")
    takes = ("weights",)
    needs_two_arms = True

    def is_ratio(self, unit: str) -> bool:
        return True

    def check_design(self, unit: str, has_prior: bool) -> None:
        if self.weights and unit != "fisher":
            raise ValueError(
                "a weighted log-rank test's variance does not follow the count of events. "
                'Set design.information = "fisher"'
            )
        if self.weights and (self.alternative is not None or has_prior):
            raise ValueError(
                "a hazard ratio does not fix a weighted log-rank test's drift. Remove "
                "endpoint.alternative and [prior], and give design.power and max_information"
            )

    def check_columns(self, data: Data) -> None:
        use = "a survival endpoint"
        if self.weights:
            data.forbid(["covariates"], "a weighted log-rank test")
        data.forbid(["outcome", "outcome_date"], use)
        if [data.time, data.end, data.event_date].count(None) != 2:
            raise ValueError(
                f"{use} needs one of data.time (a duration), data.end (a date), and "
                "data.event_date with data.last_contact"
            )
        if data.first_event:
            data.require(["subject", "end"], "data.first_event")
        if data.event_date:
            data.require(["entry", "last_contact"], "data.event_date")
            data.forbid(["time_unit", "entry_day"], "data.event_date")
            if data.event_value is not None:
                data.require(["event"], "data.event_value")
            return
        data.require(["event"], use)
        data.forbid(["last_contact"], "data.end" if data.end else "data.time")
        if data.end:
            data.require(["entry"], "data.end")
            data.forbid(["time_unit", "entry_day"], "data.end")


MODEL = SurvivalKeys
