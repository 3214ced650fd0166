"""Only an empty cell beside events was questioned, and not NA or a dot."""

from monitor.data.left_out import flag_unticked
from monitor.data.outcomes import check_blanks
from monitor.trial.record.errata import Erratum

ERRATUM = Erratum(
    fault="Where an event flag held NA or a dot for no event, those subjects were left out.",
    fields=(),
    former={check_blanks: lambda *_: None, flag_unticked: lambda *_: None},
)
