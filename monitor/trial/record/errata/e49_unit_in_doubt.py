"""A unit that was unknown, or only hinted at, was passed over."""

from monitor.data.durations import flag_unknown_units
from monitor.endpoints.survival.follow_up import flag_hinted_unit
from monitor.trial.record.errata import Erratum

ERRATUM = Erratum(
    fault="Times were read as days by default, though the file suggested another unit.",
    fields=(),
    former={flag_unknown_units: lambda *_: None, flag_hinted_unit: lambda *_: None},
)
