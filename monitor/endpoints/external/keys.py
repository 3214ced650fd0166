"""The spec of an external endpoint."""

from monitor.spec.endpoint import Endpoint


class ExternalKeys(Endpoint):
    units = ("events", "subjects", "fisher")
    takes = ("sd", "scale")
    reads_files = False

    def is_ratio(self, unit: str) -> bool:
        return self.scale == "ratio" if self.scale else unit == "events"


MODEL = ExternalKeys
