"""Which arm each row is in, from the data file or from a randomisation list."""

from dataclasses import replace
from typing import Any

import numpy as np

from monitor.arrays import Ints
from monitor.data.column import Column
from monitor.data.findings import some
from monitor.data.formats import read_table
from monitor.data.labels import apply_filters, flag_duplicates, identify
from monitor.data.source import Source
from monitor.data.subjects import CONTROL, TREATMENT
from monitor.data.table import DataTable
from monitor.notice import Notice
from monitor.spec.data import Data, Label, Randomisation

# Where a list's arms stand among the data file's columns. No spec can name a blank column.
_LISTED = ""
_UNLISTED = "<not in the list>"


def arm_labels(data: Data) -> list[Label]:
    return [arm for arm in (data.control, data.treatment, *data.ignore_arms) if arm is not None]


def check_arms(table: DataTable, name: str, data: Data, blind: bool) -> None:
    """Note the values that are no arm of the spec."""
    column = table[name]
    if name == _LISTED and data.subject:
        table.flag(
            data.subject,
            column.among([_UNLISTED]),
            "not in the randomisation list. Use the latest list, and check that both files write "
            "subjects alike, leading zeros included.",
        )
        return
    unknown = ~column.among(arm_labels(data))
    problem = (
        f"not an arm of the spec, which has '{data.control}' and '{data.treatment}'. Correct it, "
        'or leave such rows out with data.ignore_arms, where "" stands for an empty cell.'
    )
    if not blind:
        table.flag(name, unknown, problem)
    elif unknown.any():
        # A misspelt arm still tells the arm, so neither rows nor counts are given.
        values = some(sorted(set(column.take(unknown).texts)))
        table.request.findings.add(table.place(name), f"{values}: {problem}")


def join_list(
    table: DataTable, source: Source, data: Data, blind: bool, reading: dict[str, Any]
) -> str:
    """Add the list's arms to the table, and return the name of the column that holds them."""
    options, section = data.randomisation or Randomisation(), "data.randomisation"
    their_subject, their_arm = data.list_columns
    assert data.subject and their_subject and their_arm
    required = {their_subject: f"{section}.subject", their_arm: f"{section}.arm"}
    request = replace(
        table.request,
        source=source,
        options=options,
        section=section,
        required=required | dict.fromkeys(options.where, f"{section}.where"),
        optional=(),
        reading=reading,
    )
    listing = read_table(request)
    apply_filters(listing)
    identify(listing, their_subject)
    flag_duplicates(listing, their_subject)
    check_arms(listing, their_arm, data, blind)
    ids, arms = listing[their_subject], listing[their_arm]
    arm_of = dict(zip(ids.spread(ids.cells, object), arms.codes.tolist(), strict=True))
    ours = table[data.subject]
    codes = ours.spread([arm_of.get(cell, len(arms.cells)) for cell in ours.cells], np.intp)
    table.columns[_LISTED] = Column([*arms.cells, _UNLISTED], codes)
    if absent := len(arm_of.keys() - set(ours.cells)):
        table.warn(Notice("listed_but_not_in_data", file=listing.file, count=absent))
    if data.arm in table.columns and not blind:
        _cross_check(table, data.arm, data)
    return _LISTED


def _cross_check(table: DataTable, name: str, data: Data) -> None:
    """Where the data file names an arm too, one of the two files may be the wrong one."""
    differ = np.zeros(len(table), bool)
    for arm in filter(lambda label: label != "", arm_labels(data)):
        differ |= table[name].among([arm]) & ~table[_LISTED].among([arm, _UNLISTED])
    table.flag(
        name,
        differ,
        "not the arm in the randomisation list. Check both files. If these are dummy arms, add a "
        "[data.randomisation] table to the spec, and this column is not read.",
    )


def arm_codes(table: DataTable, name: str, data: Data, blind: bool) -> Ints:
    check_arms(table, name, data, blind)
    assert data.treatment is not None
    return np.where(table[name].among([data.treatment]), TREATMENT, CONTROL)
