"""The file with a row for each subject, joined to the endpoint's: [subjects], or a list of arms."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from monitor.arrays import Flags, Ints
from monitor.data.arms import LISTED, arm_labels, check_arms, cross_check
from monitor.data.column import Column, label_key
from monitor.data.dates import dates, settle_dates
from monitor.data.findings import Findings
from monitor.data.formats import read_table
from monitor.data.labels import apply_filters, flag_duplicates, identify
from monitor.data.left_out import warn_of_filters
from monitor.data.numbers import BLANK_MARKS, numbers, own_marks, settle_decimal, try_numbers
from monitor.data.roles import (
    best,
    places,
    require_roles,
    subject_columns,
    subject_ids,
    wanted_rows,
)
from monitor.data.source import Source
from monitor.data.table import DataTable, Request
from monitor.notice import Notice
from monitor.spec import Comparison
from monitor.spec.data import Data, Randomisation
from monitor.spec.transfer import PLANNED_ARMS
from monitor.text import quoted

# What CDISC, and data centres, write in place of an arm.
_NO_ARMS = BLANK_MARKS | {
    *("screen failure", "screen fail", "screening failure", "scrnfail"),
    *("not assigned", "notassgn", "not randomised", "not randomized"),
    *("not treated", "nottrt", "assigned, not treated"),
}


def is_no_arm(label: str) -> bool:
    return label_key(label) in _NO_ARMS


def listing_keys(comparison: Comparison) -> tuple[list[str], list[str]]:
    """The columns that may hold the subject, and those that may hold the planned arm."""
    data = comparison.data
    assert data
    own = comparison.subjects or data.randomisation or Randomisation()
    subjects = [own.subject] if own.subject else subject_columns(data)
    usual = [*filter(None, [data.arm]), *PLANNED_ARMS, "TRT01PN", "ARMCD"]
    return subjects, [own.arm] if own.arm else usual


def listing_request(
    comparison: Comparison,
    source: Source,
    findings: Findings,
    reading: dict[str, Any],
    required: Mapping[str, str],
    optional: Iterable[str],
) -> Request:
    data = comparison.data
    assert data
    own = comparison.subjects or data.randomisation or Randomisation()
    section = "data.randomisation" if comparison.subjects is None else "subjects"
    subjects, arms = listing_keys(comparison)
    stated = {own.subject: f"{section}.subject"} if own.subject else {}
    return Request(
        source=source,
        options=own,
        section=section,
        required={**stated, **required} | dict.fromkeys(own.where, f"{section}.where"),
        optional=[*subjects, *arms, *optional],
        arms=arm_labels(data),
        findings=findings,
        reading=reading,
    )


def planned_column(listing: DataTable, choices: Sequence[str], data: Data) -> list[str]:
    """The spec's own column, or else the first of ADaM's that writes the arms as the spec does."""
    present = [name for name in choices if name in listing.columns]
    if choices[0] in present:
        return present[:1]
    compared = arm_labels(data)[:2]
    return ([name for name in present if listing[name].among(compared).any()] or present)[:1]


def join(
    table: DataTable,
    source: Source,
    comparison: Comparison,
    needed: Mapping[str, str],
    *,
    in_file: Iterable[str],
    numeric: Iterable[str],
    today: date,
    blind: bool,
    reading: dict[str, Any],
) -> str | None:
    """Give the table the arms, and those of the `needed` columns that it lacks.

    It then keeps the population that `where` asks for in those columns. `in_file` are the subjects
    that the table had before any filter, and `numeric` the columns that may hold numbers. The
    result is the name of the column of arms, if there is one.
    """
    data, findings = comparison.data, table.request.findings
    assert data and data.subject
    lacking = [name for name in needed if name not in table.columns]
    listing = read_table(listing_request(comparison, source, findings, reading, {}, lacking))
    _require_in_either(table, listing, {name: needed[name] for name in lacking})
    subjects, arms = listing_keys(comparison)
    found = {"subject": best(listing, subjects), "arm": planned_column(listing, arms, data)}
    # A data centre's ADSL may leave the arms to the data file, and a blinded one has none.
    may_lack = comparison.subjects is not None and (blind or data.arm in table.columns)
    roles = ["subject"] if may_lack or not data.names_arms else ["subject", "arm"]
    require_roles(listing, found, {"subject": subjects, "arm": arms}, roles)
    subject = found["subject"][0]
    arm = found["arm"][0] if found["arm"] and data.names_arms else None

    _match(table, data.subject, listing, subject)

    def borrow(names: Iterable[str]) -> Ints:
        assert data.subject
        rows = _rows_in(listing, subject, table, data.subject)
        for name in names:
            table.columns[name], table.borrowed[name] = listing[name].take(rows), listing.file
        return rows

    def unused() -> Flags:
        return np.bincount(borrow(()), minlength=len(listing)) == 0

    expected = unused() & _would_be_analysed(listing, arm, data, lacking)
    _warn_of_absent(table, listing.file, listing[subject].take(expected).texts, set(in_file))
    population = {name: labels for name, labels in data.where.items() if name in lacking}
    borrow(population)
    warn_of_filters(table, data.model_copy(update={"where": population}))
    apply_filters(table, population)
    # Only the rows that the endpoint uses are held to its checks.
    listing.drop("subjects not in the data", unused())
    _read_in_place(listing, lacking, set(data.date_columns), set(numeric), today)
    row = borrow(lacking)
    if arm is None:
        return data.arm if data.arm in table.columns else None
    check_arms(listing, arm, data, blind)
    table.columns[LISTED] = listing[arm].take(row)
    if data.arm in table.columns and not blind:
        cross_check(table, data, has_subjects=comparison.subjects is not None)
    return LISTED


def _require_in_either(table: DataTable, listing: DataTable, lacking: Mapping[str, str]) -> None:
    absent = {name: key for name, key in lacking.items() if name not in listing.columns}
    if absent:
        request = table.request
        names = ", ".join(map(quoted, absent))
        request.findings.add(listing.file, f"it has no column {names} to lend to {table.file}.")
        # Asked for them outright, the reader lists the columns that there are.
        reading = {key: value for key, value in request.reading.items() if key != "columns"}
        read_table(replace(request, required=request.required | absent, reading=reading))


def _rows_in(listing: DataTable, theirs: str, table: DataTable, ours: str) -> Ints:
    """For each row of the table, its subject's row in the listing, or -1."""
    listed = listing[theirs]
    return places(table[ours].texts, listed.spread(listed.texts, object))[table[ours].codes]


def _match(table: DataTable, name: str, listing: DataTable, theirs: str) -> None:
    """Leave the listing one row for each subject, and the table only subjects who are listed."""
    set_aside: list[str] = []
    if listing.request.section == "subjects":
        set_aside = np.array(subject_ids(listing, theirs), object)[~wanted_rows(listing)].tolist()
    apply_filters(listing)
    identify(listing, theirs)
    flag_duplicates(listing, theirs)
    unlisted = _rows_in(listing, theirs, table, name) < 0
    outside = unlisted & (places(table[name].texts, set_aside) >= 0)[table[name].codes]
    table.drop("rows of subjects outside subjects.where", outside)
    unlisted = unlisted[~outside]
    table.flag(
        name,
        unlisted,
        f"not in {listing.file}. Use the latest one, and check that both files write subjects "
        "alike, leading zeros included.",
    )
    if unlisted.all():
        table.request.findings.refuse_if_any()
    table.drop("rows of subjects who are not listed", unlisted)


def _would_be_analysed(
    listing: DataTable, arm: str | None, data: Data, lacking: list[str]
) -> Flags:
    """The subjects of the endpoint's arms and population."""
    lent = {name: listing[name] for name in lacking}
    kept = wanted_rows(DataTable(replace(listing.request, options=data), lent, listing.rows))
    return kept if arm is None else kept & ~listing[arm].among({*_NO_ARMS, *data.ignore_arms})


def _warn_of_absent(table: DataTable, listing: str, absent: list[str], in_file: set[str]) -> None:
    filtered = len(in_file.intersection(absent))
    if filtered:
        columns = [name for name in table.request.options.where if name in table.columns]
        table.warn(
            Notice("subjects_filtered_out", file=table.file, count=filtered, columns=columns)
        )
    if count := len(absent) - filtered:
        table.warn(Notice("listed_but_not_in_data", file=listing, count=count))


def _read_in_place(
    listing: DataTable, names: list[str], dated: set[str], numeric: set[str], today: date
) -> None:
    """Each file has its own way with dates, decimals and missing values, so they are read here."""
    if days := [name for name in names if name in dated]:
        settle_dates(listing, days, today)
    if amounts := [name for name in names if name in numeric]:
        settle_decimal(listing, amounts)
    for name in names:
        column = listing[name]
        if name in dated:
            found = dates(listing, name, today)[0].tolist()
            listing.columns[name] = Column.of(day.isoformat() if day else "" for day in found)
        elif name in numeric and not try_numbers(listing, name)[1].any():
            values = numbers(listing, name)[0]
            listing.columns[name] = Column.of(values.tolist())
        elif marks := own_marks(listing):
            cells = [
                "" if k in marks else c for c, k in zip(column.cells, column.keys, strict=True)
            ]
            listing.columns[name] = replace(column, cells=cells)
