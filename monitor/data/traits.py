"""What is known of a subject at entry: strata, covariates and baseline values.

Each column becomes floats, NaN when missing, or strings, "" when missing.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.arrays import Flags, Floats, Ints
from monitor.data import limits
from monitor.data.column import encode
from monitor.data.numbers import (
    BLANK_MARKS,
    WORD_MARKS,
    numbers,
    own_marks,
    try_numbers,
    warn_of_words,
)
from monitor.data.subjects import CONTROL, TREATMENT
from monitor.data.table import DataTable
from monitor.errors import DataError
from monitor.notice import Notice
from monitor.text import printable

Values = NDArray[Any]

# With fewer subjects than this to a category, one that is alone or all in one arm is no surprise.
_USUAL_LEVEL = 10
_SPREADSHEET_ERRORS = ("#ref!", "#value!", "#div/0!", "#name?", "#num!", "#null!", "#error")


def is_missing(values: Values) -> Flags:
    return values == "" if values.dtype == object else np.isnan(values)


def levels(table: DataTable, name: str) -> Values:
    """A column of categories that the test uses, each in one spelling."""
    column, marks = table[name], BLANK_MARKS | own_marks(table)
    named = set(column.keys) - marks - WORD_MARKS
    table.flag(name, column.among(_SPREADSHEET_ERRORS), "a spreadsheet's error. Correct it.")
    if all(key.lstrip("-").isdigit() for key in named):
        marks |= WORD_MARKS
    elif table.request.options.missing is None:
        table.flag(
            name,
            column.among(WORD_MARKS),
            "either a missing value or a category, as NA is for North America. If it is missing, "
            "list it in data.missing. If it is a category, set data.missing = [].",
        )
    values = ["" if key in marks else key for key in column.keys]
    _warn_of_lone_levels(table, name, values)
    warn_of_words(table, name, column.among(marks))
    return column.spread(values, object)


def _warn_of_lone_levels(table: DataTable, name: str, by_cell: list[str]) -> None:
    """A slip in typing makes a category of its own, which takes its subject out of the test."""
    distinct, codes = encode(by_cell)
    counts = np.bincount(codes[table[name].codes], minlength=len(distinct))
    lone = [level for level, count in zip(distinct, counts, strict=True) if level and count == 1]
    if lone and len(table) >= _USUAL_LEVEL * len(distinct):
        file, column, shown, more = table.file, name, lone[:5], len(lone) - 5
        table.warn(
            Notice("many_lone_levels", file=file, column=column, levels=shown, more=more)
            if more > 0
            else Notice("lone_levels", file=file, column=column, levels=shown)
        )


def flag_if_it_tells_the_arm(table: DataTable, name: str, values: Values, arm: Ints) -> None:
    """Baseline columns appear in open reports."""
    known = ~is_missing(values)
    in_control, in_treated = (
        set(values[known & (arm == code)][:1000]) for code in (CONTROL, TREATMENT)
    )
    few = 0 < len(in_control) <= 2 and 0 < len(in_treated) <= 2 and known.sum() >= _USUAL_LEVEL * 2
    if few and in_control.isdisjoint(in_treated):
        table.request.findings.add(
            table.place(name), "it tells the arm. Take it out of data.baseline."
        )


def covariate(table: DataTable, name: str, is_factor: bool) -> Values:
    """Numbers, unless the spec calls the column a factor or it holds none."""
    if not is_factor:
        values, other = try_numbers(table, name)
        if not (other.any() and np.isnan(values).all()):
            return numbers(table, name)[0]
    return levels(table, name)


def baseline(table: DataTable, name: str) -> Values:
    """Numbers if the column holds nothing else, and otherwise its text."""
    values, other = try_numbers(table, name)
    if not other.any():
        return numbers(table, name)[0]
    if np.isfinite(values).sum() > other.sum():
        row = int(table.rows[other][0])
        table.warn(Notice("shown_as_categories", file=table.file, column=name, row=row))
    marks = BLANK_MARKS | own_marks(table)
    if table.request.options.missing is None:
        marks |= WORD_MARKS
    return spelled_alike(table, name, marks)


def spelled_alike(table: DataTable, name: str, marks: frozenset[str]) -> Values:
    """A column's text, with each value in its commonest spelling, and "" for the marks."""
    column = table[name]
    counts = np.bincount(column.codes, minlength=len(column.cells)).tolist()
    usual = {
        key: printable(text)
        for _, text, key in sorted(zip(counts, column.texts, column.keys, strict=True))
    }
    return column.spread(["" if key in marks else usual[key] for key in column.keys], object)


def _ranks(values: Values) -> tuple[Ints, int]:
    """Codes in the sorted order of the values, so that the order of rows does not matter."""
    distinct, codes = encode(values.tolist())
    return np.argsort(np.argsort(np.array(distinct, object)))[codes], len(distinct)


def stratum_codes(columns: Sequence[Values], analysed: Flags) -> Ints:
    """A code for each combination found among the analysed subjects, and 0 for the others."""
    codes = np.zeros(len(analysed), np.intp)
    for values in columns:
        ranks, count = _ranks(values[analysed])
        codes[analysed] = np.unique(codes[analysed] * count + ranks, return_inverse=True)[1]
    return codes


def covariate_matrix(columns: dict[str, Values], analysed: Flags) -> Floats:
    """A column for each number, and for each level of a factor but its first."""
    blocks = [np.empty((len(analysed), 0))]
    for name, values in columns.items():
        if values.dtype != object:
            blocks.append(values[:, None])
            continue
        codes = np.zeros(len(analysed), np.intp)
        codes[analysed], count = _ranks(values[analysed])
        most = min(limits.FACTOR_LEVELS, limits.CELLS // len(analysed))
        if count > most:
            raise DataError(
                f"The covariate '{name}' has {count:,} categories, over the limit of {most:,}. "
                "If it should hold numbers, remove their units. Otherwise group the categories."
            )
        blocks.append(np.equal.outer(codes, np.arange(1, count)).astype(float))
    return np.hstack(blocks)
