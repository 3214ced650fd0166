"""Which arm each row is in, from the data file or from the subject file."""

import numpy as np

from monitor.arrays import Ints
from monitor.data.column import label_key
from monitor.data.findings import some
from monitor.data.subjects import CONTROL, TREATMENT
from monitor.data.table import DataTable
from monitor.spec.data import Data, Label

# Where a subject file's arms stand among the data file's columns. No spec can name a blank column.
LISTED = ""


def arm_labels(data: Data) -> list[Label]:
    return [arm for arm in (data.control, data.treatment, *data.ignore_arms) if arm is not None]


def withheld_labels(data: Data | None, blind: bool) -> frozenset[str]:
    """What no message may quote in a blind reading."""
    labels = map(label_key, arm_labels(data) if data and blind else [])
    return frozenset(label for label in labels if label and not label.isdigit())


def check_arms(table: DataTable, name: str, data: Data, blind: bool) -> None:
    """Note the values that are no arm of the spec."""
    column = table[name]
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


def cross_check(table: DataTable, data: Data, has_subjects: bool) -> None:
    """Where the data file names an arm too, one of the two files may be the wrong one."""
    assert data.arm
    differ = np.zeros(len(table), bool)
    for arm in filter(lambda label: label != "", arm_labels(data)):
        differ |= table[data.arm].among([arm]) & ~table[LISTED].among([arm])
    other, remedy = (
        ("subject file", "take data.arm out of the spec and give subjects.arm")
        if has_subjects
        else ("randomisation list", "add a [data.randomisation] table to the spec")
    )
    table.flag(
        data.arm,
        differ,
        f"not the arm in the {other}. Check both files. If these are dummy arms, {remedy}, and "
        "this column is not read.",
    )


def arm_codes(table: DataTable, name: str, data: Data, blind: bool) -> Ints:
    if name != LISTED:  # those were checked in their own file
        check_arms(table, name, data, blind)
    assert data.treatment is not None
    return np.where(table[name].among([data.treatment]), TREATMENT, CONTROL)
