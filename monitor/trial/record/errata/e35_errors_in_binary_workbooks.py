from monitor.data.formats import workbooks
from monitor.trial.record.errata import WHOLE_LOOK, Erratum

ERRATUM = Erratum(
    fault="In an xls or xlsb workbook, an error such as #DIV/0! was read as an empty cell.",
    fields=(*WHOLE_LOOK, "arms", "safety", "changes"),
    former={workbooks.show_errors: lambda table: None},
)
