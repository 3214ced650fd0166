"""A statistic that was computed elsewhere."""

from monitor.endpoints.interface import EndpointType


class External(EndpointType):
    pass


TYPE = External
