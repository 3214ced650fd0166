"""Columns of words and codes: subjects, filters, and yes or no."""

import re
import unicodedata
from collections.abc import Iterable
from typing import cast

import numpy as np

from monitor.arrays import Flags, Floats
from monitor.data import limits
from monitor.data.codes import check_codes, flag_censoring_title
from monitor.data.column import Cell, Column, encode, label_key
from monitor.data.findings import SHOWN, some
from monitor.data.numbers import missing_marks, warn_of_words
from monitor.data.table import DataTable
from monitor.notice import Notice
from monitor.spec.data import Label, Labels, listed, spelling

YES = frozenset({"1", "y", "yes", "true"})
NO = frozenset({"0", "n", "no", "false"})

_POINT_ZERO = re.compile(r"^([0-9]+)[.,]0+$")
_NOBODY = ("", ".", "NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "<NA>")
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average", "overall")
_NOT_SUBJECTS = (
    (frozenset(_NOBODY), "no subject is named. Fill it in, or remove the row."),
    (
        frozenset(
            case(word) + end
            for word in _SUMMARIES
            for case in (str.lower, str.capitalize, str.title, str.upper)
            for end in ("", ":")
        ),
        "a summary, not a subject. Remove the row.",
    ),
)
NO_SUBJECT = frozenset(word for words, _ in _NOT_SUBJECTS for word in words)


def _synonyms(labels: list[Label]) -> set[str]:
    """The labels' keys, with every way to write yes or no if they hold a word for it."""
    keys = {label_key(label) for label in labels}
    return keys.union(*(words for words in (YES, NO) if keys & words - {"0", "1"}))


def matching(table: DataTable, name: str) -> Flags:
    """The rows that one column of `where` keeps."""
    return table[name].among(_synonyms(listed(table.request.options.where[name])))


def apply_filters(
    table: DataTable, names: Iterable[str] | None = None, may_keep_none: bool = False
) -> None:
    """Keep the rows that `where` asks for, in these columns or in all."""
    where = table.request.options.where
    for name in where if names is None else names:
        column, wanted = table[name], listed(where[name])
        kept = matching(table, name)
        described = " or ".join(f"'{label}'" for label in wanted)
        if len(table) and not (kept.any() or may_keep_none):
            table.request.findings.add(
                table.place(name),
                f"no row left has {described}, only {some(sorted(set(column.texts)))}. "
                f"Check the export, and {table.key('where')}.",
            )
            table.request.findings.refuse_if_any()
        table.drop(f"rows where {name} is not {described}", ~kept)


def identify(table: DataTable, name: str) -> None:
    """Give each subject one cell, in one spelling. Leading zeros and letter case are kept."""
    texts, codes = _plain_ids(table[name].texts), table[name].codes
    # Sorted hashes show much faster than a set that a million subjects are all different.
    hashes = np.sort(np.fromiter(map(hash, texts), np.int64, len(texts)))
    if (hashes[1:] == hashes[:-1]).any():
        texts, merged = encode(texts)
        codes = merged[codes]
    table.columns[name] = column = Column(cast("list[Cell]", texts), codes)
    for words, problem in _NOT_SUBJECTS:
        if np.isin(hashes, [hash(word) for word in words]).any():
            table.flag(name, column.spread([text in words for text in texts], bool), problem)
    if max(map(len, texts), default=0) > limits.ID_LENGTH:
        long = column.spread([len(text) > limits.ID_LENGTH for text in texts], bool)
        table.flag(name, long, f"over {limits.ID_LENGTH} characters, too long to name a subject.")
        table.request.findings.refuse_if_any()


def _plain_ids(texts: list[str]) -> list[str]:
    joined = "".join(texts)
    if not joined.isascii():
        texts = [unicodedata.normalize("NFKC", text) for text in texts]
    if ".0" in joined or ",0" in joined:
        # Whole numbers that have been through a column of floats. But 7.0 may lie beside 7.1.
        whole = [_POINT_ZERO.sub(r"\1", text) for text in texts]
        if not any("." in text or "," in text for text in whole):
            return whole
    return texts


def flag_duplicates(table: DataTable, name: str) -> None:
    column, findings = table[name], table.request.findings
    counts = np.bincount(column.codes)
    repeated = [c for c in np.flatnonzero(counts > 1).tolist() if column.cells[c] not in _NOBODY]
    if repeated:
        examples = [
            f"{findings.show(str(column.cells[code]))}: rows "
            + ", ".join(map(str, table.rows[column.codes == code][:SHOWN]))
            for code in repeated[:SHOWN]
        ]
        if len(repeated) > SHOWN:
            examples.append(f"and {len(repeated) - SHOWN:,} more subjects")
        findings.add(
            table.place(name),
            "a subject is in more than one row. Remove the duplicate, or choose one parameter or "
            f"visit with {table.key('where')}.",
            examples,
        )


def indicator(
    table: DataTable, name: str, event: Labels | None, non_event: Labels | None
) -> Floats:
    """1 for an event, 0 for none, and NaN for a missing value."""
    column, marks = table[name], missing_marks(table)
    yes, no = _meanings(listed(event), listed(non_event))
    others = set(column.keys) - yes - no - marks
    if event is not None and non_event is None:
        if spelling(name) == "cnsr" and "0" in yes:
            # ADaM numbers the reasons for censoring from 1.
            no |= {key for key in others if key.isdigit()}
        elif len(others) == 1 and no.isdisjoint(column.keys):
            no |= others
            table.warn(_taken_as_no_event(table, name, min(others)))
    is_event, is_not = column.among(yes), column.among(no)
    expected = (
        "1 or 0, yes or no, true or false" if event is None else "a value that the spec names"
    )
    table.flag(
        name,
        ~(is_event | is_not | column.among(marks)),
        f"not {expected}. Correct it, or list it in data.event_value, data.non_event_value or "
        "data.missing.",
    )
    # "Yes" is written for any event, and names no code.
    stated = any(label_key(label) not in YES - {"1"} for label in listed(event))
    check_codes(table, name, is_event, is_not, stated)
    if event is None:
        flag_censoring_title(table, name)
    warn_of_words(table, name, ~(is_event | is_not))
    return np.where(is_event, 1.0, np.where(is_not, 0.0, np.nan))


def _taken_as_no_event(table: DataTable, column: str, value: str) -> Notice:
    if table.request.findings.withholds(value):
        return Notice("arm_taken_as_no_event", file=table.file, column=column)
    return Notice("taken_as_no_event", file=table.file, column=column, value=value)


def _meanings(event: list[Label], non_event: list[Label]) -> tuple[set[str], set[str]]:
    """The keys that mean an event, and those that mean none."""
    if not event:
        return {*YES, "t"}, {*NO, "f"}
    yes, no = ({label_key(label) for label in labels} for labels in (event, non_event))
    for same, opposite in ((YES, NO), (NO, YES)):
        if yes <= same and no <= opposite:
            return set(same), set(opposite)
    return yes, no


def ticked(
    table: DataTable, name: str, also_yes: Iterable[str] = (), also_no: Iterable[str] = ()
) -> Flags:
    """A column of yes and no, in which a blank is no."""
    column, yes = table[name], YES.union(also_yes)
    known = yes.union(NO, also_no, missing_marks(table), ("u", "unknown"))
    table.flag(name, ~column.among(known), "not yes or no. Correct it.")
    return column.among(yes)
