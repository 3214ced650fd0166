from monitor.data.formats import sheets
from monitor.trial.record.errata import WHOLE_LOOK, Erratum

ERRATUM = Erratum(
    fault="A hidden sheet, or one of several that could hold the table, was read in silence.",
    fields=(*WHOLE_LOOK, "arms", "safety", "changes"),
    former={sheets.check_choice: lambda table: None},
)
