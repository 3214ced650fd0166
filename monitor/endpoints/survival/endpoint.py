"""Time to an event."""

from monitor.endpoints.interface import EndpointType


class Survival(EndpointType):
    counted = "events"


TYPE = Survival
