"""Everyone in the trial, in every arm: whom safety covers, whatever the endpoint analyses.

The files are read apart from the endpoint's sample, so that nothing narrows both.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.arrays import Flags, Ints
from monitor.data.column import label_key
from monitor.data.dates import Dates, settle_dates
from monitor.data.deaths import DATES, FLAGS, Deaths, read_deaths, says_death
from monitor.data.findings import Findings
from monitor.data.formats import read_table
from monitor.data.labels import NO, NO_SUBJECT, YES
from monitor.data.numbers import BLANK_MARKS, missing_marks
from monitor.data.partial_dates import NEVER, earliest_days
from monitor.data.roles import FileRead, best, blank, filled, places, subject_ids, wanted_rows
from monitor.data.source import Source
from monitor.data.subject_file import is_no_arm, listing_keys, listing_request, planned_column
from monitor.data.table import DataTable, Request
from monitor.data.traits import Values, spelled_alike
from monitor.spec import Comparison
from monitor.spec.data import Data
from monitor.spec.transfer import ACTUAL_ARMS, SubjectFile

NO_ARM = -1
_USUAL = {
    "actual_arm": (*ACTUAL_ARMS, "TRT01AN", "TRTAN", "ACTARMCD"),
    "treated": ("SAFFL",),
    "site": ("SITEID",),
    "entry": ("RANDDT", "TRTSDT"),
    "first_dose": ("TRTSDT", "TRTSDTM", "RFXSTDTC"),
    "death": FLAGS,
    "death_date": DATES,
    "left": ("DCSREAS", "DCDECOD"),
    "left_date": ("EOSDT", "RFENDT"),
    "status": ("EOSSTT",),
}
_DATED = ("entry", "first_dose", "death_date", "left_date")
_STAYED = re.compile(r"(study |protocol |trial )?complet|ongoing|continuing|on study")
_NO_REASON = "Reason not given"


@dataclass(frozen=True, kw_only=True)
class Roster:
    """An element for each subject that the files name, as things stood at the cut-off."""

    id: NDArray[Any]
    # Control and treatment first, if `compared`. Empty for a single group.
    arms: list[str]
    compared: bool
    # Places in `arms`. NO_ARM for a subject who is not yet randomised, or not yet treated.
    planned: Ints
    actual: Ints
    # Entered after the cut-off.
    to_come: Flags
    # Each of these is None if no column tells it.
    first_dose: Dates | None = None
    deaths: Deaths | None = None
    # The reason, or "" for a subject who has not left.
    left: Values | None = None
    # Still in the trial after the cut-off, and so alive at it.
    seen_later: Flags | None = None
    subject_file: FileRead | None = None

    @property
    def groups(self) -> int:
        return max(len(self.arms), 1)


@dataclass
class _File:
    """A file's rows, the subject of each, and the columns that serve each role."""

    table: DataTable
    ids: list[str]
    columns: dict[str, list[str]]
    subject: Ints = field(init=False)
    size: int = field(init=False)

    def each(self, values: NDArray[Any], given: Flags, otherwise: Any) -> NDArray[Any]:
        """A value for each subject, from the first row that gives one. The endpoint's rows lead."""
        rows = np.flatnonzero(given & (self.subject >= 0))
        rows = rows[np.argsort(~wanted_rows(self.table)[rows], kind="stable")]
        subjects, first = np.unique(self.subject[rows], return_index=True)
        found = np.full(self.size, otherwise, values.dtype)
        found[subjects] = values[rows[first]]
        return found

    def any(self, rows: Flags) -> Flags:
        return self.each(rows, rows, False)

    def texts(self, name: str, marks: frozenset[str]) -> Values:
        texts = spelled_alike(self.table, name, marks)
        return self.each(texts, texts != "", "")

    def days(self, role: str, horizon: date) -> Dates:
        days = earliest_days(self.table, self.columns[role], horizon)[0]
        return self.each(days, ~np.isnat(days), NEVER)


def read_roster(
    comparison: Comparison,
    data: Source,
    listing: Source | None,
    *,
    cutoff: date | None,
    horizon: date | None,
    findings: Findings,
    reading: dict[str, Any],
) -> Roster:
    """The subject file leads, where there is one. `reading` has a part for each file.

    `horizon` is a day later than any in the files. Without one, no date is read.
    """
    keys = comparison.data
    assert keys and keys.subject
    files = [_listing(comparison, listing, findings, reading["arms"])] if listing else []
    undated = keys.entry and not (files and files[0].columns["entry"])
    if not files or comparison.subjects is None or undated:
        files.append(_data_file(keys, data, findings, reading["data"], has_arms=not files))
    ids = _everyone(files)
    for file in files:
        file.subject, file.size = places(file.ids, ids), len(ids)
        if horizon is not None:
            # Any one of the columns may prove the order of day and month for all.
            settle_dates(file.table, {n for role in _DATED for n in file.columns[role]}, horizon)

    last_day = np.datetime64(cutoff) if cutoff else NEVER
    entry, dosed, ended = (
        _days(files, role, horizon, len(ids)) for role in ("entry", "first_dose", "left_date")
    )
    to_come, seen_later = entry > last_day, ended > last_day
    arms, planned, actual = _arms(keys, files[0])
    planned[to_come] = NO_ARM
    actual[to_come | (dosed > last_day) | ~_treated(files[0], listing is not None)] = NO_ARM
    left = _left(files)
    if left is not None:
        left[seen_later] = ""
    return Roster(
        id=np.array(ids, object),
        arms=arms,
        compared=keys.names_arms,
        planned=planned,
        actual=actual,
        to_come=to_come,
        first_dose=np.where(np.isnat(dosed), entry, dosed),
        deaths=_deaths(files, cutoff),
        left=left,
        seen_later=seen_later,
        subject_file=FileRead.of(files[0].table) if listing else None,
    )


def _choices(own: SubjectFile | None, entry: str | None) -> dict[str, list[str]]:
    """A death counts from any column. For the other roles, the spec's column is the only one."""
    choices = {role: list(usual) for role, usual in _USUAL.items()}
    if entry:
        choices["entry"].insert(0, entry)
    for role, usual in choices.items():
        if name := getattr(own, role, None):
            choices[role] = [name, *usual] if role.startswith("death") else [name]
    return choices


def _columns(table: DataTable, choices: dict[str, list[str]]) -> dict[str, list[str]]:
    present = {role: [n for n in names if n in table.columns] for role, names in choices.items()}
    single = ("treated", "entry", "first_dose", "left_date", "status")
    return present | {role: filled(table, choices[role])[:1] for role in single}


def _listing(
    comparison: Comparison, source: Source, findings: Findings, reading: dict[str, Any]
) -> _File:
    keys, own = comparison.data, comparison.subjects
    assert keys
    choices = _choices(own, keys.entry)
    stated = {name: f"subjects.{role}" for role in _USUAL if (name := getattr(own, role, None))}
    usual = [name for names in choices.values() for name in names]
    table = read_table(listing_request(comparison, source, findings, reading, stated, usual))
    subjects, arms = listing_keys(comparison)
    columns = table.request.settle(
        "roles", lambda: _columns(table, choices) | {"arm": planned_column(table, arms, keys)}
    )
    return _File(table, subject_ids(table, best(table, subjects)[0]), columns)


def _data_file(
    keys: Data, source: Source, findings: Findings, reading: dict[str, Any], has_arms: bool
) -> _File:
    assert keys.subject
    choices = _choices(None, keys.entry)
    # Beside a list, or in the wait for one, the data centre's own arms may be dummies.
    if has_arms and keys.arm and keys.randomisation is None:
        choices["arm"] = [keys.arm]
    else:
        choices |= {"arm": [], "actual_arm": []}
    request = Request(
        source=source,
        options=keys,
        section="data",
        required={keys.subject: "data.subject"},
        optional=[*keys.where, *(name for names in choices.values() for name in names)],
        findings=findings,
        reading=reading,
    )
    table = read_table(request)
    columns = request.settle("roles", lambda: _columns(table, choices))
    return _File(table, subject_ids(table, keys.subject), columns)


def _everyone(files: list[_File]) -> list[str]:
    """A subject file's `where` sets aside rows such as unused numbers, but nobody treated."""
    first, *others = files
    ids: Iterable[str] = first.ids
    if first.table.request.section != "data":
        table, columns = first.table, first.columns
        kept = wanted_rows(table)
        for name in (*columns["treated"], *columns["death"]):
            kept |= table[name].among(YES)
        for name in (*columns["first_dose"], *columns["death_date"]):
            kept |= ~blank(table, name)
        ids = np.array(first.ids, object)[kept].tolist()
    every = dict.fromkeys([*ids, *(subject for file in others for subject in file.ids)])
    return [subject for subject in every if subject not in NO_SUBJECT]


def _days(files: list[_File], role: str, horizon: date | None, size: int) -> Dates:
    found = np.full(size, NEVER)
    if horizon is None:
        return found
    for file in files:
        found = np.where(np.isnat(found), file.days(role, horizon), found)
    return found


def _arms(keys: Data, file: _File) -> tuple[list[str], Ints, Ints]:
    """The arms' names, and each subject's arm as planned and as received."""
    if not file.columns["arm"]:
        return [], np.zeros(file.size, np.intp), np.zeros(file.size, np.intp)
    compared = [str(arm) for arm in (keys.control, keys.treatment) if arm is not None]
    code = {label_key(arm): place for place, arm in enumerate(compared)}
    marks = (missing_marks(file.table) - code.keys()) | BLANK_MARKS
    planned = _arm_names(file, file.columns["arm"][0], compared, marks)
    actual = planned
    known = {label_key(arm) for arm in set(planned)} - {""}
    for name in file.columns["actual_arm"]:
        received = _arm_names(file, name, compared, marks)
        # TRT01A is of no use beside a column of codes, since it calls the arms otherwise.
        if known & {label_key(arm) for arm in set(received)}:
            actual = np.where(received == "", planned, received)
            break
    else:
        if stated := getattr(file.table.request.options, "actual_arm", None):
            file.table.request.findings.add(
                file.table.place(stated),
                "it holds none of the planned arms. Name a column that writes the arms alike.",
            )
    arms = list(compared)
    for arm in sorted({*planned, *actual}):
        if label_key(arm) not in code and not is_no_arm(arm):
            code[label_key(arm)] = len(arms)
            arms.append(arm)
    of = {arm: code.get(label_key(arm), NO_ARM) for arm in {*planned, *actual}}
    as_planned, as_received = (np.array([of[a] for a in x], np.intp) for x in (planned, actual))
    return arms, as_planned, as_received


def _arm_names(file: _File, name: str, compared: list[str], marks: frozenset[str]) -> Values:
    names = spelled_alike(file.table, name, marks)
    for arm in compared:
        names[file.table[name].among([arm])] = arm
    return file.each(names, names != "", "")


def _treated(file: _File, is_subject_file: bool) -> Flags:
    """By the flag, or where that is empty by a date of first dose. Without either, everyone."""
    table, flags, doses = file.table, file.columns["treated"], file.columns["first_dose"]
    if not is_subject_file or not (flags or doses):
        return np.ones(file.size, bool)
    treated = ~blank(table, doses[0]) if doses else np.zeros(len(table), bool)
    if flags:
        column, empty = table[flags[0]], blank(table, flags[0])
        table.flag(flags[0], ~(column.among(YES | NO) | empty), "not yes or no. Correct it.")
        treated = np.where(empty, treated, column.among(YES))
    return file.any(treated)


def _left(files: list[_File]) -> Values | None:
    file = next((file for file in files if file.columns["left"] or file.columns["status"]), None)
    if file is None:
        return None
    reasons = np.full(file.size, "", object)
    for name in file.columns["left"]:
        reasons = np.where(reasons == "", file.texts(name, missing_marks(file.table)), reasons)
    for name in file.columns["status"]:
        reasons[(reasons == "") & file.any(file.table[name].among(["discontinued"]))] = _NO_REASON
    # DCDECOD writes in capitals what DCSREAS does not.
    usual = {label_key(reason): reason for reason in sorted(set(reasons))}
    usual |= {key: "" for key in usual if _STAYED.match(key) or key in NO}
    usual |= dict.fromkeys(usual.keys() & YES - {"1"}, _NO_REASON)
    shown = {reason: usual[label_key(reason)] for reason in set(reasons)}
    return np.array([shown[reason] for reason in reasons], object)


def _deaths(files: list[_File], cutoff: date | None) -> Deaths | None:
    telling = [f for f in files if any(f.columns[r] for r in ("death", "death_date", "left"))]
    if not telling:
        return None
    recorded, day = np.zeros(files[0].size, bool), np.full(files[0].size, NEVER)
    for file in telling:
        found = read_deaths(file.table, file.columns["death"], file.columns["death_date"], cutoff)
        recorded |= file.any(found.recorded)
        for name in file.columns["left"]:
            recorded |= file.any(says_death(file.table, name))
        day = np.fmin(day, file.each(found.day, ~np.isnat(found.day), NEVER))
    return Deaths(recorded, day)
