"""Laboratory results, from a file with a row for each, such as ADaM's ADLB."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from monitor.arrays import Flags, Floats
from monitor.data.column import Column, label_key
from monitor.data.findings import Findings
from monitor.data.labels import YES, apply_filters
from monitor.data.numbers import settle_decimal, try_numbers
from monitor.data.partial_dates import NEVER, earliest_days, horizon_of
from monitor.data.roles import (
    Choices,
    FileRead,
    best,
    filled,
    named,
    places,
    read_roles,
    require_roles,
    subject_columns,
    subject_ids,
)
from monitor.data.roster import Roster
from monitor.data.source import Source
from monitor.data.table import DataTable
from monitor.notice import Notice
from monitor.spec import Spec
from monitor.spec.data import listed
from monitor.spec.transfer import Labs

_USUAL_NAMES = {
    "test": ["PARAMCD", "LBTESTCD"],
    "value": ["AVAL", "LBSTRESN"],
    "upper_limit": ["ANRHI", "A1HI", "LBSTNRHI"],
    "date": ["ADT", "LBDTC"],
    "baseline": ["ABLFL", "LBBLFL"],
}
_TESTS = {"alt": ["ALT", "SGPT"], "ast": ["AST", "SGOT"], "bilirubin": ["BILI", "TBILI"]}
_STRAY = " .,;:*_"
# Multiples of the upper limit of normal.
_TRANSAMINASE, _BILIRUBIN = 3, 2
# So that 3.3 is three times 1.1.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class LoadedLabs:
    # By subject of the roster. None if the file lacks the tests.
    hys_law: Flags | None
    file: FileRead


def load_labs(
    spec: Spec,
    source: Source,
    roster: Roster,
    *,
    cutoff: date | None,
    today: date,
    findings: Findings,
    reading: dict[str, Any],
) -> LoadedLabs:
    """Who meets Hy's law: after the first dose, a peak ALT or AST of at least three times the upper
    limit of normal, and a peak bilirubin of at least twice. The peaks need not fall on one day."""
    keys = spec.labs or Labs()
    choices = {"subject": subject_columns(spec.data), **_USUAL_NAMES}
    choices |= {role: [name] for role, name in named(keys, choices).items()}
    table = read_roles(source, keys, "labs", choices, findings, reading)
    columns: Choices = table.request.settle(
        "sources",
        lambda: (
            {role: best(table, names) for role, names in choices.items()}
            | {
                "upper_limit": filled(table, choices["upper_limit"])
                or best(table, choices["upper_limit"])
            }
        ),
    )
    require_roles(table, columns, choices, ("subject", "test", "value", "upper_limit"))
    apply_filters(table)
    test, who = columns["test"][0], columns["subject"][0]
    codes = {
        key: _spellings(table[test], listed(getattr(keys, key)) or usual)
        for key, usual in _TESTS.items()
    }
    enzymes = [*codes["alt"], *codes["ast"]]
    table.drop("results of other tests", ~table[test].among([*enzymes, *codes["bilirubin"]]))
    has_both = table[test].among(enzymes).any() and table[test].among(codes["bilirubin"]).any()
    if not has_both:
        table.warn(Notice("no_liver_tests", file=table.file, column=test))
    elif absent := [key for key in ("alt", "ast") if not codes[key]]:
        name, key = _TESTS[absent[0]][0], table.key(absent[0])
        table.warn(Notice("liver_test_not_found", file=table.file, column=test, test=name, key=key))
    unknown = places(subject_ids(table, who), roster.id) < 0
    if rows := table.rows[unknown].tolist():
        table.warn(
            Notice("labs_of_unknown_subjects", file=table.file, count=len(rows), row=rows[0])
        )
    table.drop("results of unknown subjects", unknown)
    _keep_those_on_treatment(table, columns, roster, cutoff, today)
    subject, ratio = places(subject_ids(table, who), roster.id), _ratios(table, columns)
    findings.refuse_if_any()

    def reaches(labels: list[Any], multiple: float) -> Flags:
        high = table[test].among(labels) & (ratio >= multiple - _ROUNDING)
        return np.bincount(subject[high], minlength=len(roster.id)) > 0

    met = reaches(enzymes, _TRANSAMINASE) & reaches(codes["bilirubin"], _BILIRUBIN)
    judged = ("liver tests counted", int((~np.isnan(ratio)).sum()))
    # A file that matches nobody says nothing of anybody.
    tells = has_both and not unknown.all()
    return LoadedLabs(met if tells else None, FileRead.of(table, judged))


def _spellings(column: Column, codes: list[Any]) -> list[str]:
    """The column's values that are these codes, but for stray punctuation at either end."""
    wanted = {label_key(code).strip(_STRAY) for code in codes}
    return [key for key in column.keys if key.strip(_STRAY) in wanted]


def _keep_those_on_treatment(
    table: DataTable, columns: Choices, roster: Roster, cutoff: date | None, today: date
) -> None:
    """A result stays unless it is the baseline, or certainly outside the time from dose to cut-off.

    A sample on the day of the first dose is taken before it.
    """
    day, whole = earliest_days(table, columns["date"], horizon_of(cutoff or today))
    subject = places(subject_ids(table, columns["subject"][0]), roster.id)
    before = whole & (day <= (NEVER if roster.first_dose is None else roster.first_dose[subject]))
    for name in columns["baseline"]:
        before |= table[name].among(YES)
    later = day > (np.datetime64(cutoff) if cutoff else NEVER)
    if undated := int((np.isnat(day) & ~before).sum()):
        table.warn(Notice("undated_labs_counted", count=undated))
    table.drop("results before the first dose", before)
    table.drop("results after the cut-off", later[~before])


def _ratios(table: DataTable, columns: Choices) -> Floats:
    """Each result as a multiple of its upper limit. One beyond the assay's range is at its edge."""
    name = columns["value"][0]
    cells = [c.strip().lstrip("<>= ") if isinstance(c, str) else c for c in table[name].cells]
    table.columns[name] = Column(cells, table[name].codes)
    settle_decimal(table, [name, *columns["upper_limit"]])
    value, unread = try_numbers(table, name)
    limit = np.full(len(table), np.nan)
    for other in columns["upper_limit"]:
        limit = np.where(limit > 0, limit, try_numbers(table, other)[0])
    if rows := table.rows[unread | (~np.isnan(value) & ~(limit > 0))].tolist():
        table.warn(Notice("labs_not_judged", file=table.file, count=len(rows), row=rows[0]))
    return value / np.where(limit > 0, limit, np.nan)
