"""A file with no subject column, in which each row is a subject."""

from typing import Any

from numpy.typing import NDArray

from monitor.data.table import DataTable
from monitor.notice import Notice
from monitor.spec.data import Data

SUBJECT_COLUMNS = (
    *("USUBJID", "SUBJID", "subject_id", "patient_id", "participant_id", "record_id"),
    *("subject", "patient", "participant", "patid", "pid", "id"),
)


def likely_columns(keys: Data) -> tuple[str, ...]:
    """Where the subjects may be named, if the spec does not say."""
    return () if keys.subject or keys.totals else SUBJECT_COLUMNS


def row_numbers(table: DataTable) -> NDArray[Any]:
    """What stands in for the subjects' names. A row for each visit must not pass for subjects."""
    for name in filter(table.columns.__contains__, SUBJECT_COLUMNS):
        if len(set(table[name].texts)) < len(table):
            table.request.findings.add(
                table.place(name),
                "it seems to name subjects, and some are in more than one row. Name it in "
                "data.subject, and choose one parameter or visit with data.where.",
            )
        break
    table.warn(Notice("subjects_not_named"))
    return table.rows.astype(str)
