"""The external type of endpoint, which has a scale but no subjects."""

from monitor.endpoints.interface import EndpointType
from monitor.endpoints.scale import Scale
from monitor.endpoints.scenario import Scenario
from monitor.errors import Refusal
from monitor.notice import Notice


class External(EndpointType):
    @property
    def effect_name(self) -> str:
        comparison = self.comparison
        if comparison.is_ratio:
            return "ratio"
        unitless = comparison.design.information == "subjects" and comparison.endpoint.sd is None
        return "standardised difference" if unitless else "difference"

    def fisher_per_subject(self, effect: float, control: float | None, sd: float | None) -> float:
        return Scale(self.comparison).balance / (sd or 1.0) ** 2

    def check_scenario(self, scenario: Scenario) -> None:
        if scenario.model != "normal":
            raise Refusal(Notice("external_has_no_subjects"))


TYPE = External
