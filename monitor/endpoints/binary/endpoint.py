"""An event that a subject has or has not had."""

from monitor.endpoints.interface import EndpointType


class Binary(EndpointType):
    nuisance = "control_rate"
    family = "binomial"

    def effect_range(self, control: float | None = None) -> tuple[float, float]:
        if self.comparison.single_arm:
            return 0.0, 1.0
        return (-1.0, 1.0) if control is None else (-control, 1 - control)


TYPE = Binary
