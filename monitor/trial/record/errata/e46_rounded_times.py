"""A rounded time was cut as though it were exact to the day."""

import numpy as np

from monitor.arrays import Flags, Floats
from monitor.data.durations import Times
from monitor.endpoints.survival.follow_up import cut
from monitor.trial.record.errata import WHOLE_LOOK, Erratum


def _to_the_nearest_day(times: Times, window: Floats) -> tuple[Flags, Floats]:
    slack = 0.0 if times.unit == "days" else 0.5
    return times.days > window + slack, np.minimum(times.days, window)


ERRATUM = Erratum(
    fault="Follow-up that passed the cut-off only through rounding was cut, and its event lost.",
    fields=(*WHOLE_LOOK, "arms", "changes"),
    former={cut: _to_the_nearest_day},
)
