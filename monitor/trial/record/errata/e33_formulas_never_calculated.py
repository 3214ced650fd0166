from monitor.data.formats import workbooks
from monitor.trial.record.errata import WHOLE_LOOK, Erratum

ERRATUM = Erratum(
    fault="Formulas that were never calculated were read as 0, as missing or as text.",
    fields=(*WHOLE_LOOK, "arms", "safety", "changes"),
    former={workbooks.check_formulas: lambda table: None},
)
