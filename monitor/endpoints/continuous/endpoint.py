"""A measured outcome."""

from monitor.endpoints.interface import EndpointType


class Continuous(EndpointType):
    nuisance = "sd"
    family = "normal"

    @property
    def estimates_variance(self) -> bool:
        return self.comparison.endpoint.variance != "known"


TYPE = Continuous
