"""Numbers, and the marks that stand for a missing value."""

import math
import re
import unicodedata
from collections.abc import Iterable
from itertools import chain

import numpy as np

from monitor.arrays import Flags, Floats
from monitor.data.column import Cell, as_text, label_key
from monitor.data.table import DataTable
from monitor.notice import Notice

# SAS writes a dot, or a dot and a letter. The words could also be the name of a category.
BLANK_MARKS = frozenset({"", ".", "._", *(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz")})
WORD_MARKS = frozenset({"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "\\n"})
# Taken as missing without being listed in the manual. "None" may well have meant 0.
_UNLISTED_WORDS = (WORD_MARKS | {"none"}) - {"na", "n/a", "nan", "null"}

# Squares and sums of anything larger could overflow.
_LARGEST = 1e100
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}([, '\u2019][0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}([. '\u2019][0-9]{3})+(,[0-9]*)?"),
}


def own_marks(table: DataTable) -> frozenset[str]:
    return frozenset(label_key(mark) for mark in table.request.options.missing or ())


def missing_marks(table: DataTable) -> frozenset[str]:
    return BLANK_MARKS | WORD_MARKS | own_marks(table)


def warn_of_words(table: DataTable, name: str, absent: Flags) -> None:
    """Quote the words in these rows that neither the manual nor the spec calls missing."""
    if not absent.any():
        return
    column, words = table[name].take(absent), _UNLISTED_WORDS - own_marks(table)
    quotable = [key in words and not table.request.findings.withholds(key) for key in column.keys]
    if any(quotable):
        table.warn(
            Notice(
                "words_taken_as_missing",
                file=table.file,
                column=name,
                words=sorted({text for text, q in zip(column.texts, quotable, strict=True) if q}),
                count=int(column.spread(quotable, bool).sum()),
                key=table.key("missing"),
            )
        )


def _number(cell: Cell, decimal: str) -> float:
    """A cell's value, or NaN if it is not a number written with this decimal mark."""
    if isinstance(cell, float):
        return cell
    if decimal == "." and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    text = unicodedata.normalize("NFKC", as_text(cell)).replace("\u2212", "-")
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(f"[^0-9+{decimal}-]", "", text)
    elif "_" in text or ("." in text and decimal == ","):
        return math.nan
    try:
        return float(text.replace(decimal, "."))
    except ValueError:
        return math.nan


def settle_decimal(table: DataTable, names: Iterable[str]) -> None:
    """Choose the decimal mark from all the columns of numbers. None means that nothing tells."""
    request = table.request
    request.settle("decimal", lambda: request.options.decimal or _detect(table, names))


def _detect(table: DataTable, names: Iterable[str]) -> str | None:
    columns = [[cell for cell in table[name].cells if isinstance(cell, str)] for name in names]
    texts = list(chain.from_iterable(columns))
    # Semicolons are the delimiter where 1.234 may be a thousand and more.
    english = table.request.reading.get("delimiter") != ";" and "," not in "".join(texts)
    if english and not any(map(_may_group_thousands, columns)):
        return "."
    marked = [text for text in texts if "." in text or "," in text]
    clear = [text for text in marked if not _EITHER.fullmatch(text.strip())]
    votes = {mark: sum(math.isfinite(_number(text, mark)) for text in clear) for mark in ".,"}
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


def _may_group_thousands(cells: list[str]) -> bool:
    """Whether a column has 365 beside 1.399, and no point but before three digits."""
    marked = [cell.strip() for cell in cells if "." in cell and cell.strip() != "."]
    hundreds = (len(text := cell.strip()) == 3 and text.isdigit() for cell in cells)
    return bool(marked) and all(map(_EITHER.fullmatch, marked)) and any(hundreds)


def try_numbers(table: DataTable, name: str) -> tuple[Floats, Flags]:
    """A column's numbers, NaN where there is none, and the rows that hold something else."""
    column, decimal = table[name], table.request.reading["decimal"]
    values = np.array([_number(cell, decimal or ".") for cell in column.cells], float)
    values[~(np.abs(values) <= _LARGEST)] = np.nan
    marks = missing_marks(table) | {"none"}
    other = np.zeros(len(values), bool)
    for code in np.flatnonzero(np.isnan(values)).tolist():
        other[code] = label_key(as_text(column.cells[code])) not in marks
    values[np.isin(values, [_number(mark, ".") for mark in own_marks(table)])] = np.nan
    return values[column.codes] + 0.0, other[column.codes]


def numbers(table: DataTable, name: str) -> tuple[Floats, Flags]:
    """A column's numbers, NaN where there is none, and the rows that have a missing value."""
    values, other = try_numbers(table, name)
    column, decimal = table[name], table.request.reading["decimal"]
    if decimal is None:
        unclear = [isinstance(c, str) and bool(_EITHER.fullmatch(c.strip())) for c in column.cells]
        table.flag(
            name,
            column.spread(unclear, bool),
            "the mark could set off decimals or thousands. "
            f'Set {table.key("decimal")} to "." or ",".',
        )
    table.flag(
        name,
        other,
        f"not a finite number with '{decimal or '.'}' as its decimal mark. Correct it, or if it "
        f"stands for a missing value, list it in {table.key('missing')}.",
    )
    absent = np.isnan(values) & ~other
    warn_of_words(table, name, absent)
    return values, absent
