"""Adverse events, from a file with a row for each, such as ADaM's ADAE."""

import copy
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from monitor.arrays import Flags, Floats, Ints
from monitor.data.dates import dates, settle_dates
from monitor.data.findings import Findings
from monitor.data.formats import read_table
from monitor.data.labels import apply_filters, identify, ticked
from monitor.data.numbers import BLANK_MARKS, missing_marks
from monitor.data.source import Source
from monitor.data.subjects import AdverseEvents, Subjects
from monitor.data.table import DataTable, Request
from monitor.data.traits import Values, spelled_alike
from monitor.notice import Notice
from monitor.spec import Spec
from monitor.spec.transfer import Safety

_USUAL_NAMES = {
    "subject": ["USUBJID"],
    "term": ["AEDECOD", "AETERM"],
    "body_system": ["AEBODSYS", "AESOC"],
    "serious": ["AESER"],
    "grade": ["AETOXGR", "AESEV"],
    "date": ["ASTDT", "AESTDTC"],
    "fatal": ["AESDTH", "AEOUT"],
}
_SEVERITIES = {"mild": 1, "moderate": 2, "severe": 3, "life threatening": 4, "fatal": 5, "death": 5}
_GRADES = _SEVERITIES | {f"{word}{n}": n for word in ("", "grade ") for n in range(1, 6)}
_DEATHS = ("fatal", "death", "died", "dead")
_OTHER_ENDINGS = ("recover", "resolv", "ongoing", "continuing", "unknown")
_UNCODED = "Not coded"


@dataclass(frozen=True, kw_only=True)
class LoadedSafety:
    """The sample's adverse events, and how they came from the file, as in `Loaded`."""

    events: AdverseEvents
    reading: dict[str, Any]
    flow: list[tuple[str, int]]
    warnings: list[Notice]
    # What would have refused the data, had they not been admitted.
    problems: list[str]


def load_safety(
    spec: Spec,
    source: Source,
    subjects: Subjects,
    *,
    cutoff: date | None,
    reading: dict[str, Any] | None = None,
    admitted: bool = False,
) -> LoadedSafety:
    """The events of these subjects that began by the cut-off. No arm is read."""
    table, names = _read(spec, source, copy.deepcopy(reading or {}), admitted)
    findings = table.request.findings
    identify(table, names["subject"])
    if cutoff is not None:
        _cut(table, names.get("date"), cutoff)
    _drop_strangers(table, names["subject"], subjects)
    none = np.zeros(len(table), bool)
    grade = _grades(table, names["grade"]) if "grade" in names else np.full(len(table), np.nan)
    serious = ticked(table, names["serious"]) if "serious" in names else none
    fatal = (_deaths(table, names["fatal"]) if "fatal" in names else none) | (grade == 5)
    findings.refuse_if_any()
    for key in ("serious", "fatal"):
        if key not in names:
            table.warn(Notice("no_safety_column", file=table.file, key=key))
    if "serious" in names and (unmarked := int((fatal & ~serious).sum())):
        table.warn(Notice("fatal_counted_as_serious", count=unmarked))
    events = AdverseEvents(
        subject=_subject_rows(table, names["subject"], subjects),
        term=_terms(table, names["term"]),
        body_system=_terms(table, names.get("body_system")),
        serious=serious | fatal,
        fatal=fatal,
        grade=grade,
    )
    flow = [*table.flow, ("adverse events counted", len(table))]
    return LoadedSafety(
        events=events,
        reading=table.request.reading,
        flow=flow,
        warnings=findings.warnings,
        problems=findings.problems,
    )


def _read(
    spec: Spec, source: Source, reading: dict[str, Any], admitted: bool
) -> tuple[DataTable, dict[str, str]]:
    """The rows that the spec keeps, and the column that serves each key of [safety]."""
    keys = spec.safety or Safety()
    given = {key: name for key in _USUAL_NAMES if (name := getattr(keys, key))}
    choices = {key: [given[key]] if key in given else usual for key, usual in _USUAL_NAMES.items()}
    if "subject" not in given and spec.data and spec.data.subject:
        choices["subject"] = [spec.data.subject, *choices["subject"]]
    request = Request(
        source=source,
        options=keys,
        section="safety",
        required={name: f"safety.{key}" for key, name in given.items()}
        | dict.fromkeys(keys.where, "safety.where"),
        optional=[name for names in choices.values() for name in names],
        findings=Findings(admitted=admitted),
        reading=reading,
    )
    table = read_table(request, may_be_empty=True)
    names = request.settle("roles", lambda: _roles(table, choices))
    for key in ("subject", "term"):
        if key not in names:
            usual = " or ".join(dict.fromkeys(choices[key]))
            request.findings.add(source.name, f"there is no column {usual}. Set safety.{key}.")
    request.findings.refuse_if_any()
    apply_filters(table)
    return table, names


def _roles(table: DataTable, choices: dict[str, list[str]]) -> dict[str, str]:
    """For each key, the first of its columns that holds values, or else that is there at all."""
    roles = {}
    for key, names in choices.items():
        if present := [name for name in names if name in table.columns]:
            roles[key] = next((name for name in present if any(table[name].texts)), present[0])
    return roles


def _subject_rows(table: DataTable, name: str, subjects: Subjects) -> Ints:
    row_of = {subject: row for row, subject in enumerate(subjects.id.tolist())}
    column = table[name]
    return column.spread([row_of.get(cell, -1) for cell in column.cells], np.intp)


def _drop_strangers(table: DataTable, name: str, subjects: Subjects) -> None:
    outside = _subject_rows(table, name, subjects) < 0
    if len(outside) and outside.all():
        table.request.findings.add(
            table.place(name),
            "no subject is in the data. Check that both files write subjects alike, letter case "
            "and leading zeros included.",
        )
    elif rows := table.rows[outside].tolist():
        file, column = table.file, name
        table.warn(
            Notice("events_left_out", file=file, column=column, count=len(rows), row=rows[0])
        )
    table.drop("events of subjects outside the sample", outside)


def _cut(table: DataTable, name: str | None, cutoff: date) -> None:
    """Drop the events that began after the cut-off. One without a date stays."""
    if name is None:
        table.warn(Notice("cutoff_without_onset_dates"))
        return
    # Dates are judged against a day that is fixed with the look and later than any in the file.
    horizon = date(min(cutoff.year + 10, date.max.year - 1), 1, 1)
    settle_dates(table, [name], horizon)
    onset, undated = dates(table, name, horizon)
    if undated.any():
        table.warn(Notice("undated_events_counted", count=int(undated.sum())))
    table.drop("events after the cut-off", onset > np.datetime64(cutoff))


def _grades(table: DataTable, name: str) -> Floats:
    column = table[name]
    grades = column.spread([_GRADES.get(key.replace("-", " ")) for key in column.keys], float)
    wrong = np.isnan(grades) & ~column.among(missing_marks(table) | {"unknown"})
    table.flag(name, wrong, "not a grade from 1 to 5, or mild, moderate or severe. Correct it.")
    return grades


def _deaths(table: DataTable, name: str) -> Flags:
    """From a column of yes and no, or of outcomes such as FATAL and NOT RECOVERED."""
    column = table[name]
    survived = [key for key in column.keys if any(word in key for word in _OTHER_ENDINGS)]
    return ticked(table, name, also_yes=_DEATHS, also_no=survived)


def _terms(table: DataTable, name: str | None) -> Values:
    if name is None:
        return np.full(len(table), _UNCODED, object)
    terms = spelled_alike(table, name, BLANK_MARKS | {"na"})
    terms[terms == ""] = _UNCODED
    return terms
