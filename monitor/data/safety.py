"""Adverse events, from a file with a row for each, such as ADaM's ADAE."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from monitor.arrays import Flags, Floats, Ints
from monitor.data import deaths
from monitor.data.dates import Dates
from monitor.data.findings import Findings
from monitor.data.labels import NO, YES, apply_filters
from monitor.data.numbers import BLANK_MARKS, missing_marks
from monitor.data.partial_dates import NEVER, earliest_days, horizon_of
from monitor.data.roles import (
    Choices,
    FileRead,
    best,
    blank,
    filled,
    named,
    places,
    read_roles,
    require_roles,
    subject_columns,
    subject_ids,
    wanted_rows,
)
from monitor.data.roster import NO_ARM, RECEIVED, Roster
from monitor.data.source import Source
from monitor.data.subjects import AdverseEvents
from monitor.data.table import DataTable
from monitor.data.traits import Values, spelled_alike
from monitor.notice import Notice
from monitor.revision import revised
from monitor.spec import Spec
from monitor.spec.transfer import Safety

_USUAL_NAMES = {
    "term": ["AEDECOD", "AETERM"],
    "body_system": ["AEBODSYS", "AESOC"],
    "serious": ["AESER"],
    # ICH E2A's grounds for calling an event serious, besides death.
    "criteria": ["AESLIFE", "AESHOSP", "AESDISAB", "AESCONG", "AESMIE"],
    "grade": ["AETOXGR", "AESEV", "ATOXGR", "AETOXGRN", "ATOXGRN", "ASEV"],
    "date": ["ASTDT", "AESTDTC"],
    "fatal": ["AESDTH", "AEOUT"],
    "fatal_term": ["AEDECOD", "AETERM"],
    "received": list(RECEIVED),
    **{role: list(names) for role, names in deaths.COLUMNS.items()},
}
_SEVERITIES = {"mild": 1, "moderate": 2, "severe": 3, "life threatening": 4, "fatal": 5, "death": 5}
_GRADE = re.compile(r"(?:(?:grade|gr?)[ .-]*)?([0-5])(?:\W+([a-z].*))?")
_OTHER_ENDINGS = ("recover", "resolv", "ongoing", "continuing", "unknown", "fatal")
_OR_ELSE = {
    "serious": "name another column in safety.serious",
    "fatal": "name another column in safety.fatal",
    "grade": "if it stands for no grade, list it in safety.missing",
}
_UNCODED = "Not coded"
# If this many subjects have events and none is known, the files do not belong together.
_MANY_STRANGERS = 5


@dataclass(frozen=True, kw_only=True)
class LoadedSafety:
    events: AdverseEvents
    # By subject of the roster, from every row: `safety.where` hides no death.
    deaths: deaths.Deaths
    fatal_by_cutoff: Flags
    fatal_later: Flags
    # Subjects who died, and whom the roster lacks.
    unknown_dead: Ints
    tells_fatal: bool
    tells_deaths: bool
    # The treatment that all of a subject's rows give, or "".
    received: Values
    file: FileRead


@dataclass(frozen=True)
class _Rows:
    """What is known of each of the file's rows before any is left out."""

    ids: Values
    # The place in the roster. Subjects whom it lacks are numbered on from its end.
    subject: Ints
    onset: Dates
    fatal: Flags


def load_safety(
    spec: Spec,
    source: Source,
    roster: Roster,
    *,
    cutoff: date | None,
    findings: Findings,
    reading: dict[str, Any],
) -> LoadedSafety:
    """The events that are not certainly after the cut-off. Nothing said depends on an arm."""
    table, columns = _read(spec, source, findings, reading)
    every = _every_row(table, columns, roster, cutoff)
    later = every.onset > (np.datetime64(cutoff) if cutoff else NEVER)
    dead = deaths.read_deaths(table, columns, every.subject, cutoff)
    received = _received(table, columns, every.subject, len(roster.id))
    tells_fatal = bool(every.fatal.any()) or _can_tell_fatal(table, columns)
    numbers = table.rows

    def kept() -> Ints:
        return np.searchsorted(numbers, table.rows)

    if hidden := int((every.fatal & ~later & ~wanted_rows(table)).sum()):
        table.warn(Notice("fatal_events_filtered", file=table.file, count=hidden))
    apply_filters(table)
    table.drop("events after the cut-off", later[kept()])
    unknown = np.zeros(len(numbers), bool)
    to_come = np.concatenate([roster.to_come, unknown])[every.subject] & ~every.fatal
    table.drop("events of subjects who entered after the cut-off", to_come[kept()])
    leave_out(table, every.subject[kept()] >= len(roster.id))
    rows = kept()
    if cutoff is not None:
        _warn_of_dates(table, columns["date"], every.onset[rows])
    _warn_of_unplaced(table, every.ids[rows], every.subject[rows], roster)
    events = _events(table, columns, every.subject[rows], every.fatal[rows])
    findings.refuse_if_any()

    size = len(roster.id)
    day = np.full(size + len(numbers), NEVER)
    np.fmin.at(day, every.subject, dead.day)
    died = (every.fatal | dead.recorded) & ~later
    died &= ~(dead.day > (np.datetime64(cutoff) if cutoff else NEVER))

    def by_subject(flags: Flags) -> Flags:
        return np.bincount(every.subject[flags], minlength=size)[:size] > 0

    return LoadedSafety(
        events=events,
        deaths=deaths.Deaths(by_subject(dead.recorded), day[:size]),
        fatal_by_cutoff=by_subject(every.fatal & ~later),
        fatal_later=by_subject(every.fatal & later),
        unknown_dead=np.unique(every.subject[died & (every.subject >= size)]),
        tells_fatal=tells_fatal,
        tells_deaths=bool(tells_fatal or deaths.can_tell(columns) or dead.recorded.any()),
        received=received,
        file=FileRead.of(table, ("adverse events counted", len(table))),
    )


def _read(
    spec: Spec, source: Source, findings: Findings, reading: dict[str, Any]
) -> tuple[DataTable, Choices]:
    """Every row, and the columns that serve each role."""
    keys = spec.safety or Safety()
    choices = {"subject": subject_columns(spec.data), **_USUAL_NAMES}
    given = named(keys, choices)
    for role, name in given.items():
        choices[role] = [name, *choices[role]] if role in ("serious", "grade", "fatal") else [name]
    choices["fatal_term"] = choices["term"]
    if "sources" not in reading:
        # Any columns on record were sought under fewer names.
        reading.pop("columns", None)
    table = read_roles(source, keys, "safety", choices, findings, reading)
    columns = table.request.settle("sources", lambda: sources(table, choices, given))
    require_roles(table, columns, choices, ("subject", "term"))
    findings.refuse_if_any()
    return table, columns


@revised
def sources(table: DataTable, choices: Choices, given: Mapping[str, str]) -> dict[str, list[str]]:
    """One column for a subject or a term. For the rest, all that hold a value, the best first."""
    single = ("subject", "term", "body_system", "received")
    return {
        role: best(table, names) if role in single else filled(table, names) or best(table, names)
        for role, names in choices.items()
    }


@revised
def leave_out(table: DataTable, strangers: Flags) -> None:
    """The events of subjects whom no other file names stay in, and the flow counts them."""
    table.count("events of unknown subjects, counted in no arm", strangers)


def _every_row(table: DataTable, columns: Choices, roster: Roster, cutoff: date | None) -> _Rows:
    name = columns["subject"][0]
    ids = np.array(subject_ids(table, name), object)
    subject = places(ids, roster.id)
    strangers = subject < 0
    names = list(dict.fromkeys(ids[strangers]))
    if len(ids) and strangers.all():
        _flag_mismatch(table, name, names, roster)
    subject[strangers] = len(roster.id) + places(ids[strangers], names)
    onset: Dates = np.full(len(table), NEVER)
    if cutoff is not None:
        onset = earliest_days(table, columns["date"], horizon_of(cutoff))[0]
    fatal = np.zeros(len(table), bool)
    for place, name in enumerate(columns["fatal"]):
        fatal |= _tells_death(table, name, leads=place == 0)
        if place == 0 and _bare_codes(table, name, leads=True).any():
            table.warn(Notice("outcome_codes_not_read", file=table.file, column=name))
    for name in columns["grade"]:
        fatal |= _grades(table, name) == 5
    for name in columns["fatal_term"]:
        fatal |= deaths.is_fatal_term(table, name)
    return _Rows(ids, subject, onset, fatal)


def _received(table: DataTable, columns: Choices, subject: Ints, size: int) -> Values:
    found = np.full(size + len(table), "", object)
    for name in columns["received"]:
        names = spelled_alike(table, name, missing_marks(table))
        who, names = subject[names != ""], names[names != ""]
        found[who] = names
        found[who[found[who] != names]] = ""
    return found[:size]


def _can_tell_fatal(table: DataTable, columns: Choices) -> bool:
    """Whether any column would have marked a fatal event. Mild to severe has no place for one."""
    if not len(table):
        return bool(columns["fatal"])
    graded = (name for name in columns["grade"] if name not in ("AESEV", "ASEV"))
    return any(_is_a_grade(table, name).any() for name in graded) or any(
        (_is_an_ending(table, name) & ~_bare_codes(table, name, place == 0)).any()
        for place, name in enumerate(columns["fatal"])
    )


def _loosely(subject: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)|[\W_]", "", subject.casefold())


def _misspelt(strangers: list[str], roster: Roster) -> bool:
    """Whether any would be known but for letter case, punctuation or leading zeros."""
    return not set(map(_loosely, strangers)).isdisjoint(map(_loosely, roster.id))


def _flag_mismatch(table: DataTable, name: str, strangers: list[str], roster: Roster) -> None:
    if _misspelt(strangers, roster):
        remedy = "Write subjects alike in both files, letter case and leading zeros included."
    elif len(strangers) >= _MANY_STRANGERS:
        remedy = "Check that the files are of one trial, and safety.subject."
    else:
        return
    table.request.findings.add(table.place(name), f"no subject is in the data. {remedy}")


def _warn_of_dates(table: DataTable, names: Sequence[str], onset: Dates) -> None:
    if not names:
        table.warn(Notice("cutoff_without_onset_dates"))
    elif undated := int(np.isnat(onset).sum()):
        table.warn(Notice("undated_events_counted", count=undated))


def _warn_of_unplaced(table: DataTable, ids: Values, subject: Ints, roster: Roster) -> None:
    unknown = subject >= len(roster.id)
    untreated = np.zeros(len(table), bool)
    untreated[~unknown] = roster.actual[subject[~unknown]] == NO_ARM
    if rows := table.rows[unknown].tolist():
        file, count, row = table.file, len(rows), rows[0]
        table.warn(
            Notice("events_of_misspelt_subjects", file=file, count=count, row=row)
            if _misspelt(ids[unknown].tolist(), roster)
            else Notice("events_of_unknown_subjects", file=file, count=count, row=row)
        )
    if rows := table.rows[untreated].tolist():
        table.warn(Notice("events_of_the_untreated", file=table.file, count=len(rows), row=rows[0]))


def _events(table: DataTable, columns: Choices, subject: Ints, fatal: Flags) -> AdverseEvents:
    _check_values(table, columns)
    marked, by_criteria = (
        np.any([np.zeros(len(table), bool), *(_says_yes(table, n) for n in columns[role])], axis=0)
        for role in ("serious", "criteria")
    )
    for key in ("serious", "fatal"):
        if not columns[key]:
            table.warn(Notice("no_safety_column", file=table.file, key=key))
        elif len(table) and not filled(table, columns[key]):
            table.warn(Notice("empty_safety_column", file=table.file, column=columns[key][0]))
    if columns["serious"] and (unmarked := int((fatal & ~marked).sum())):
        table.warn(Notice("fatal_counted_as_serious", count=unmarked))
    if unmarked := int((by_criteria & ~marked & ~fatal).sum()):
        names = [name for name in columns["criteria"] if (_says_yes(table, name) & ~marked).any()]
        table.warn(Notice("criteria_counted_as_serious", count=unmarked, columns=names))
    return AdverseEvents(
        subject=subject,
        term=_terms(table, columns["term"][0]),
        body_system=_terms(table, next(iter(columns["body_system"]), None)),
        serious=marked | by_criteria | fatal,
        fatal=fatal,
        grade=_worst_grades(table, columns),
    )


def _check_values(table: DataTable, columns: Choices) -> None:
    """A role's leading column must be understood. The others add what they can."""
    understood = {
        "serious": (_is_yes_or_no, "not yes or no"),
        "criteria": (_is_yes_or_no, None),
        "fatal": (_is_an_ending, "not yes or no, or an outcome in words such as FATAL"),
        "grade": (_is_a_grade, "not a grade from 1 to 5, or mild, moderate or severe"),
    }
    for role, (is_known, problem) in understood.items():
        for place, name in enumerate(columns[role]):
            known = is_known(table, name) | blank(table, name) | table[name].among(deaths.UNKNOWN)
            if problem and place == 0:
                table.flag(name, ~known, f"{problem}. Correct it, or {_OR_ELSE[role]}.")
            else:
                deaths.warn_of_values(table, name, ~known)


def _says_yes(table: DataTable, name: str) -> Flags:
    return table[name].among({*YES, "serious"})


def _is_yes_or_no(table: DataTable, name: str) -> Flags:
    return _says_yes(table, name) | table[name].among({*NO, "non-serious", "not serious"})


@revised
def one_is_death(table: DataTable, name: str, leads: bool) -> bool:
    """AEOUT's 1 is often a code for recovery. It is yes if the spec says so, or 0 is beside it."""
    if name != "AEOUT" or getattr(table.request.options, "fatal", None) == name:
        return True
    return leads and bool(table[name].among(["0"]).any())


def _bare_codes(table: DataTable, name: str, leads: bool) -> Flags:
    return table[name].among([] if one_is_death(table, name, leads) else ["1"])


def _tells_death(table: DataTable, name: str, leads: bool) -> Flags:
    yes = table[name].among(YES) & ~_bare_codes(table, name, leads)
    return yes | ended_in_death(table, name)


@revised
def ended_in_death(table: DataTable, name: str) -> Flags:
    """Whatever other words stand beside it, as in "Death, cause unknown"."""
    return deaths.says_death(table, name)


def _is_an_ending(table: DataTable, name: str) -> Flags:
    column = table[name]
    endings = [key for key in column.keys if any(word in key for word in _OTHER_ENDINGS)]
    return column.among({*YES, *NO, *endings}) | deaths.says_death(table, name)


def _grades(table: DataTable, name: str) -> Floats:
    column = table[name]
    return column.spread([_grade(key) for key in column.keys], float)


def _grade(key: str) -> int | None:
    """From a word, a number, or both as in "Grade 5 - Death"."""
    if found := _GRADE.fullmatch(key):
        return max(int(found[1]), 5 if deaths.DEATH.match(found[2] or "") else 0)
    return _SEVERITIES.get(key.replace("-", " "))


def _is_a_grade(table: DataTable, name: str) -> Flags:
    return ~np.isnan(_grades(table, name))


def _worst_grades(table: DataTable, columns: Choices) -> Floats:
    """The worst that any column gives. A column that the spec names yields only where empty."""
    worst = np.full(len(table), np.nan)
    for name in columns["grade"]:
        worst = np.fmax(worst, _grades(table, name))
    chosen = getattr(table.request.options, "grade", None)
    if chosen and chosen in columns["grade"]:
        return np.where(_is_a_grade(table, chosen), _grades(table, chosen), worst)
    return worst


def _terms(table: DataTable, name: str | None) -> Values:
    if name is None:
        return np.full(len(table), _UNCODED, object)
    terms = spelled_alike(table, name, BLANK_MARKS | {"na"})
    terms[terms == ""] = _UNCODED
    return terms
