"""Files whose columns go by ADaM's names unless the spec gives others."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from monitor.arrays import Flags, Ints
from monitor.data.findings import Findings
from monitor.data.formats import read_table
from monitor.data.labels import identify, matching
from monitor.data.numbers import missing_marks
from monitor.data.source import Source
from monitor.data.table import DataTable, Request
from monitor.spec.data import Data, FileOptions

# For each role, the columns that may serve it, the best first.
Choices = Mapping[str, Sequence[str]]


@dataclass(frozen=True)
class FileRead:
    """What became of a file's rows."""

    name: str
    sheet: str | None
    flow: list[tuple[str, int]]

    @classmethod
    def of(cls, table: DataTable, *last: tuple[str, int]) -> "FileRead":
        return cls(table.file, table.request.reading.get("sheet"), [*table.flow, *last])


def named(keys: FileOptions, roles: Iterable[str]) -> dict[str, str]:
    """The columns that the spec itself names, by role."""
    return {role: name for role in roles if (name := getattr(keys, role, None))}


def subject_columns(data: Data | None) -> list[str]:
    return [*([data.subject] if data and data.subject else []), "USUBJID"]


def read_roles(
    source: Source,
    keys: FileOptions,
    section: str,
    choices: Choices,
    findings: Findings,
    reading: dict[str, Any],
) -> DataTable:
    """Every row, with the columns that the spec names and those of the choices that there are."""
    required = {name: f"{section}.{role}" for role, name in named(keys, choices).items()}
    request = Request(
        source=source,
        options=keys,
        section=section,
        required=required | dict.fromkeys(keys.where, f"{section}.where"),
        optional=[name for names in choices.values() for name in names],
        findings=findings,
        reading=reading,
    )
    return read_table(request, may_be_empty=True)


def require_roles(table: DataTable, found: Choices, choices: Choices, roles: Iterable[str]) -> None:
    request = table.request
    absent = [role for role in roles if not found[role]]
    for role in absent:
        usual = " or ".join(dict.fromkeys(choices[role]))
        request.findings.add(table.file, f"there is no column {usual}. Set {table.key(role)}.")
    if absent:
        request.findings.refuse_if_any()


def blank(table: DataTable, name: str) -> Flags:
    return table[name].among(missing_marks(table))


def filled(table: DataTable, names: Iterable[str]) -> list[str]:
    """Those of these columns that are there and hold a value. R writes an empty one as NA."""
    present = (name for name in dict.fromkeys(names) if name in table.columns)
    return [name for name in present if not blank(table, name).all()]


def best(table: DataTable, names: Sequence[str]) -> list[str]:
    """The first column that holds a value, or else that is there at all, if any."""
    return (filled(table, names) or [name for name in names if name in table.columns])[:1]


def wanted_rows(table: DataTable) -> Flags:
    """The rows that `where` would keep, as far as its columns are in this table."""
    kept = np.ones(len(table), bool)
    for name in table.request.options.where:
        if name in table.columns:
            kept &= matching(table, name)
    return kept


def quietly(table: DataTable) -> DataTable:
    """A copy whose findings nobody hears."""
    request = replace(table.request, findings=Findings(admitted=True))
    return replace(table, request=request, columns=dict(table.columns), flow=[])


def subject_ids(table: DataTable, name: str) -> list[str]:
    """Each row's subject, as `identify` spells it. A row that names none is no reason to refuse."""
    copy = quietly(table)
    identify(copy, name)
    ids: list[str] = copy[name].spread(copy[name].cells, object).tolist()
    return ids


def places(ids: Iterable[str], known: Iterable[str]) -> Ints:
    """Where each subject stands among the known ones, or -1."""
    place = {subject: at for at, subject in enumerate(known)}
    return np.array([place.get(subject, -1) for subject in ids], np.intp)
