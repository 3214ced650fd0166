"""Everyone in the trial, in every arm: whom safety covers, whatever the endpoint analyses.

The files are read apart from the endpoint's sample, so that nothing narrows both.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from monitor.arrays import Flags, Ints
from monitor.data.column import label_key
from monitor.data.dates import Dates, settle_dates
from monitor.data.deaths import (
    COLUMNS,
    DEATH,
    TIME_TO_EVENT,
    Deaths,
    can_tell,
    kinds_of_date,
    read_deaths,
)
from monitor.data.findings import Findings
from monitor.data.formats import read_table
from monitor.data.labels import NO, NO_SUBJECT, YES
from monitor.data.numbers import BLANK_MARKS, missing_marks
from monitor.data.partial_dates import NEVER, earliest_days
from monitor.data.received import MOST, in_planned_terms
from monitor.data.roles import FileRead, best, blank, filled, places, subject_ids, wanted_rows
from monitor.data.source import Source
from monitor.data.subject_file import is_no_arm, listing_keys, listing_request, planned_column
from monitor.data.table import DataTable, Request
from monitor.data.traits import Values, spelled_alike
from monitor.notice import Notice
from monitor.spec import Comparison
from monitor.spec.data import Data
from monitor.spec.transfer import ACTUAL_ARMS, PLANNED_ARMS, SubjectFile

NO_ARM = -1
# What puts the treated in their arms. "partly" is as received where a file tells it.
ArmBy = Literal["received", "partly", "randomised"]
RECEIVED = (*ACTUAL_ARMS, "TRT01AN", "TRTAN", "ACTARMCD")
_USUAL = {
    "actual_arm": RECEIVED,
    "synonyms": (*PLANNED_ARMS, "TRTP", "TRT01PN", "TRTPN", "ARMCD"),
    "treated": ("SAFFL",),
    "site": ("SITEID",),
    "entry": ("RANDDT", "TRTSDT"),
    "first_dose": ("TRTSDT", "TRTSDTM", "RFXSTDTC"),
    **COLUMNS,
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
    arm_by: ArmBy = "received"
    # Beside a randomisation list, the arms in the data centre's own files may be dummies.
    from_list: bool = False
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
    unasked_file: FileRead | None = None

    @property
    def groups(self) -> int:
        return max(len(self.arms), 1)

    def with_received(self, names: Values) -> "Roster":
        """With the treatments that a further file gives, if the leading one gave none."""
        if self.arm_by != "randomised" or self.from_list:
            return self
        received = in_planned_terms(np.array([*self.arms, ""], object)[self.planned], names)
        if received is None:
            return self
        arm, treated = places(received, self.arms), self.actual != NO_ARM
        told = treated & (arm >= 0)
        if not told.any() or (arm != self.planned)[told].sum() > max(1, (1 - MOST) * told.sum()):
            return self
        by: ArmBy = "received" if told[treated].all() else "partly"
        return replace(self, actual=np.where(told, arm, self.actual), arm_by=by)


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
    unasked: Source | None = None,
    cutoff: date | None,
    horizon: date | None,
    findings: Findings,
    reading: dict[str, Any],
) -> Roster:
    """The subject file leads, where there is one. `reading` has a part for each file.

    `unasked` is a subject file of which the spec says nothing. `horizon` is a day later than any in
    the files. Without one, no date is read.
    """
    keys = comparison.data
    assert keys and keys.subject
    own = _data_file(keys, data, findings, reading["data"], has_arms=not listing)
    files = [_listing(comparison, listing, findings, reading["arms"])] if listing else []
    # These add only their dead, and what they know of the treatment received.
    witnesses = []
    if not files or comparison.subjects is None or (keys.entry and not files[0].columns["entry"]):
        files.append(own)
    else:
        witnesses.append(own)
    extra = None
    if unasked:
        by_default = comparison.model_copy(update={"subjects": SubjectFile()})
        extra = _listing(by_default, unasked, findings, reading.setdefault("unasked", {}))
        if set(extra.ids).isdisjoint(own.ids):
            findings.warn(Notice("subject_file_unmatched", file=extra.table.file))
        elif not listing and _same_arms(own, extra):
            files.insert(0, extra)
        else:
            witnesses.append(extra)
    every = [*files, *witnesses]
    for file in every:
        if horizon is not None:
            # Any one of the columns may prove the order of day and month for all.
            settle_dates(file.table, {n for role in _DATED for n in file.columns[role]}, horizon)
    dead = [read_deaths(f.table, f.columns, places(f.ids, f.ids), cutoff) for f in every]
    ids = _everyone(
        files, [np.array(f.ids, object)[d.recorded] for f, d in zip(every, dead, strict=True)]
    )
    for file in every:
        file.subject, file.size = places(file.ids, ids), len(ids)

    last_day = np.datetime64(cutoff) if cutoff else NEVER
    entry, dosed, ended = (
        _days(files, role, horizon, len(ids)) for role in ("entry", "first_dose", "left_date")
    )
    to_come, seen_later = entry > last_day, ended > last_day
    arms, planned, actual, arm_by = _arms(keys, files[0])
    planned[to_come] = NO_ARM
    actual[to_come | (dosed > last_day) | ~_treated(files[0], files[0] is not own)] = NO_ARM
    left = _left(files)
    if left is not None:
        left[seen_later] = ""
    roster = Roster(
        id=np.array(ids, object),
        arms=arms,
        compared=keys.names_arms,
        planned=planned,
        actual=actual,
        arm_by=arm_by,
        from_list=comparison.subjects is None and bool(listing or keys.randomisation),
        to_come=to_come,
        first_dose=np.where(np.isnat(dosed), entry, dosed),
        deaths=_deaths(every, dead),
        left=left,
        seen_later=seen_later,
        subject_file=FileRead.of(files[0].table) if listing else None,
        unasked_file=FileRead.of(extra.table) if extra else None,
    )
    for file in every[1:]:
        for name in file.columns["actual_arm"]:
            roster = roster.with_received(file.texts(name, missing_marks(file.table)))
    return roster


def _same_arms(own: _File, other: _File) -> bool:
    """Whether the other file has all the data's subjects, and randomises them alike."""
    if not (own.columns["arm"] and other.columns["arm"]):
        return False
    ours, theirs = (
        column.spread(column.keys, object)
        for column in (file.table[file.columns["arm"][0]] for file in (own, other))
    )
    row = places(own.ids, other.ids)
    return bool(((row >= 0) & (ours == theirs[row]))[ours != ""].all())


def _choices(own: SubjectFile | None, entry: str | None) -> dict[str, list[str]]:
    """A death counts from any column. For the other roles, the spec's column is the only one."""
    choices = {role: list(usual) for role, usual in _USUAL.items()}
    if entry:
        choices["entry"].insert(0, entry)
    for role, usual in choices.items():
        if name := getattr(own, role, None):
            choices[role] = [name, *usual] if role.startswith("death") else [name]
    choices["death_words"] = list(dict.fromkeys([*choices["left"], *choices["death_words"]]))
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
    named = best(table, subjects)
    return _File(table, subject_ids(table, named[0]) if named else [], columns)


def _data_file(
    keys: Data, source: Source, findings: Findings, reading: dict[str, Any], has_arms: bool
) -> _File:
    assert keys.subject
    choices = _choices(None, keys.entry) | {"time_to_event": list(TIME_TO_EVENT)}
    # Beside a list, or in the wait for one, the data centre's own arms may be dummies.
    if has_arms and keys.arm and keys.randomisation is None:
        choices["arm"] = [keys.arm]
    else:
        choices["arm"] = []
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


def _everyone(files: list[_File], dead: list[Values]) -> list[str]:
    """A subject file's `where` sets aside unused numbers, but nobody treated or dead."""
    first, *others = files
    ids: Iterable[str] = first.ids
    if first.table.request.section != "data":
        table, columns = first.table, first.columns
        kept = wanted_rows(table)
        for name in columns["treated"]:
            kept |= table[name].among(YES)
        for name in columns["first_dose"]:
            kept |= ~kinds_of_date(table, name)[1]
        ids = np.array(first.ids, object)[kept].tolist()
    every = dict.fromkeys(
        [*ids, *(subject for file in others for subject in file.ids), *np.concatenate(dead)]
    )
    return [subject for subject in every if subject not in NO_SUBJECT]


def _days(files: list[_File], role: str, horizon: date | None, size: int) -> Dates:
    found = np.full(size, NEVER)
    if horizon is None:
        return found
    for file in files:
        found = np.where(np.isnat(found), file.days(role, horizon), found)
    return found


def _arms(keys: Data, file: _File) -> tuple[list[str], Ints, Ints, ArmBy]:
    """The arms' names, and each subject's arm as planned and as received."""
    if not file.columns["arm"]:
        return [], np.zeros(file.size, np.intp), np.zeros(file.size, np.intp), "received"
    compared = [str(arm) for arm in (keys.control, keys.treatment) if arm is not None]
    code = {label_key(arm): place for place, arm in enumerate(compared)}
    marks = (missing_marks(file.table) - code.keys()) | BLANK_MARKS
    planned = _arm_names(file, file.columns["arm"][0], compared, marks)
    received = _received(file, planned, compared, marks)
    actual = planned if received is None else np.where(received == "", planned, received)
    arms = list(compared)
    for arm in sorted({*planned, *actual}):
        if label_key(arm) not in code and not is_no_arm(arm):
            code[label_key(arm)] = len(arms)
            arms.append(arm)
    of = {arm: code.get(label_key(arm), NO_ARM) for arm in {*planned, *actual}}
    as_planned, as_received = (np.array([of[a] for a in x], np.intp) for x in (planned, actual))
    return arms, as_planned, as_received, "randomised" if received is None else "received"


def _received(
    file: _File, planned: Values, compared: list[str], marks: frozenset[str]
) -> Values | None:
    """From the first column that can be matched to the planned arms, if any can."""
    given, synonyms = (
        [_arm_names(file, name, compared, marks) for name in file.columns[role]]
        for role in ("actual_arm", "synonyms")
    )
    known = {label_key(arm) for arm in set(planned) if not is_no_arm(arm)}
    # A column that writes the arms alike needs no matching, so it comes first.
    for names in sorted(given, key=lambda names: known.isdisjoint(map(label_key, set(names)))):
        if (received := in_planned_terms(planned, names, synonyms)) is not None:
            return received
    request = file.table.request
    # Whether they match depends on who is in which arm, which a blinded check must not tell.
    if (stated := getattr(request.options, "actual_arm", None)) and not request.findings.withheld:
        request.findings.add(
            file.table.place(stated),
            "it holds none of the planned arms, and its values cannot be matched to them. Name a "
            "column that writes the arms alike, or remove subjects.actual_arm.",
        )
    return None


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
    treated = ~kinds_of_date(table, doses[0])[1] if doses else np.zeros(len(table), bool)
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
        status = file.texts(name, missing_marks(file.table))
        died = np.array([bool(DEATH.search(label_key(text))) for text in status], bool)
        reasons = np.where((reasons == "") & died, status, reasons)
    # DCDECOD writes in capitals what DCSREAS does not.
    usual = {label_key(reason): reason for reason in sorted(set(reasons))}
    usual |= {
        key: "" for key in usual if (_STAYED.match(key) and not DEATH.search(key)) or key in NO
    }
    usual |= dict.fromkeys(usual.keys() & YES - {"1"}, _NO_REASON)
    shown = {reason: usual[label_key(reason)] for reason in set(reasons)}
    return np.array([shown[reason] for reason in reasons], object)


def _deaths(files: list[_File], by_row: list[Deaths]) -> Deaths | None:
    recorded, day = np.zeros(files[0].size, bool), np.full(files[0].size, NEVER)
    for file, found in zip(files, by_row, strict=True):
        recorded |= file.any(found.recorded)
        day = np.fmin(day, file.each(found.day, ~np.isnat(found.day), NEVER))
    tells = recorded.any() or any(can_tell(f.columns) or f.columns["left"] for f in files)
    return Deaths(recorded, day) if tells else None
