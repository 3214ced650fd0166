"""Which column seems to hold what, by ADaM's names and other usual ones. Nothing is by arm."""

import re
from dataclasses import dataclass, field
from typing import Any

from monitor.data.column import Column, label_key
from monitor.data.labels import NO, YES
from monitor.data.numbers import BLANK_MARKS, WORD_MARKS
from monitor.data.table import DataTable, bare
from monitor.data.unnamed import SUBJECT_COLUMNS

# Each is a list of patterns for a name in lower case without its separators, the likeliest first.
SUBJECT = " ".join(map(bare, SUBJECT_COLUMNS)) + " (subj|pat|study).*(id|no|number)"
ARM = (
    "trt01p trtp arm treatment(arm|group)? rand.*(arm|group) allocation group grp rx trt rx.+ trta"
)
ENTRY = "startdt randdt rand.*(date|dt) entry(date)? enrol.*date start(date)? trtsdt"
_EVENT = "cnsr event status died death dead cens(or(ed)?)?"
_TIME = "aval time days months weeks years (fu|surv|os|pfs)(time|days|months) timeto.+"
_END = "adt end(date|dt)?"
_DEATH, _CONTACT = "dthdt deathdate", "lstalvdt last(contact|seen|alive)(date)?"
_OUTCOME = "chg aval avalc outcome response responder improved success y event died death dthfl"
_CHOICES = "paramcd param redcapeventname redcaprepeatinstrument avisit anl01fl dtype"
_MORE_CHOICES = "redcaprepeatinstance visit atpt basetype endpoint outcome etype week timepoint"
_CONTROL = re.compile(
    r"placebo|control|sham|standard|usual|vehicle|^(pbo|soc|ctrl|obs(ervation)?|c|n|no|0)$"
)
_NO_ARM = re.compile(r"screen|not (assigned|treated|randomi)|^(scrnfail|notassgn)$")
_MARKS = BLANK_MARKS | WORD_MARKS
_MOST_ARMS = 12
# REDCap gives each of its arms its own copy of an event.
_REDCAP_ARM = re.compile(r"_arm_[0-9]+$")


@dataclass
class Guess:
    """Keys of [data], None where the user must choose, with the other values that were seen."""

    type: str | None = None
    keys: dict[str, Any] = field(default_factory=dict)
    others: dict[str, list[str]] = field(default_factory=dict)
    repeats_subjects: bool = False


def find_all(table: DataTable, patterns: str) -> list[str]:
    """The columns that have such a name, and any value."""
    found = (n for one in patterns.split() for n in table.columns if re.fullmatch(one, bare(n)))
    return [name for name in dict.fromkeys(found) if values(table[name])]


def find(table: DataTable, patterns: str) -> str | None:
    return next(iter(find_all(table, patterns)), None)


def values(column: Column) -> list[str]:
    """Sorted, so that their order tells nothing of the rows."""
    spelled = dict(sorted(zip(column.keys, column.texts, strict=True)))
    return [text for key, text in spelled.items() if key not in _MARKS]


def arm_column(table: DataTable) -> str | None:
    few = (name for name in find_all(table, ARM) if 2 <= len(values(table[name])) <= _MOST_ARMS)
    return next(few, None)


def guess_arms(guess: Guess, name: str, columns: list[Column]) -> None:
    """To mistake the control would turn the test round, so it is named only if its label says."""
    labels = {key: text for c in columns for key, text in sorted(zip(c.keys, c.texts, strict=True))}
    arms = [labels[key] for key in sorted(labels) if key not in _MARKS and not _NO_ARM.search(key)]
    controls = [arm for arm in arms if _CONTROL.search(label_key(arm))]
    control = controls[0] if len(controls) == 1 and len(arms) > 1 else None
    treatment = next(arm for arm in arms if arm != control) if control else None
    compared = (control, treatment) if control else arms
    guess.keys |= {"arm": name, "control": control, "treatment": treatment}
    guess.others["control"] = [] if control else arms
    if ignored := sorted(text for text in labels.values() if text not in compared):
        guess.keys["ignore_arms"] = ignored


def guess_endpoint(table: DataTable) -> Guess:
    """The table is narrowed to the rows that the guess keeps."""
    guess, subject = Guess(), find(table, SUBJECT)
    guess.keys["subject"] = subject
    where = _choose_rows(table, subject, guess)
    unused = {name: column for name, column in table.columns.items() if name not in where}
    table = DataTable(table.request, unused, table.rows)
    if entry := find(table, ENTRY):
        guess.keys["entry"] = entry
    if not _survival(table, entry, guess):
        _outcome(table, guess)
    if guess.repeats_subjects and "end" in guess.keys:
        guess.keys["first_event"], guess.repeats_subjects = True, False
    if where:
        guess.keys["where"] = where
    return guess


def _repeats(table: DataTable, subject: str | None) -> bool:
    return subject is not None and len(set(table[subject].texts)) < len(table)


def _choose_rows(table: DataTable, subject: str | None, guess: Guess) -> dict[str, Any]:
    """One parameter and the last full visit, until each subject has one row."""
    where: dict[str, Any] = {}
    for name in find_all(table, f"ittfl {_CHOICES} {_MORE_CHOICES}"):
        choices = values(table[name])
        needed = _repeats(table, subject) and len(set(table[name].keys)) > 1
        if choices and (needed or bare(name) in ("ittfl", "paramcd", "anl01fl")):
            visits = Column([_REDCAP_ARM.sub("", t) for t in table[name].texts], table[name].codes)
            chosen = _choice(visits, name, values(visits) or choices)
            kept = [x for x in choices if _REDCAP_ARM.sub("", x) == chosen] or [chosen]
            where[name] = kept if len(kept) > 1 else kept[0]
            if not bare(name).endswith("fl"):
                guess.others.setdefault("where", []).extend(x for x in choices if x not in kept)
            table.drop(name, ~table[name].among(kept))
    guess.repeats_subjects = _repeats(table, subject)
    return where


def _choice(column: Column, name: str, choices: list[str]) -> str:
    if bare(name) == "dtype":
        return next((text for text in column.texts if label_key(text) in _MARKS), choices[0])
    if usual := [text for text in choices if label_key(text) in ("y", "os", "death")]:
        return usual[0]
    sizes = [int(column.among([text]).sum()) for text in choices[:1000]]
    full = [text for text, size in zip(choices, sizes, strict=False) if 2 * size >= max(sizes)]
    if bare(name).startswith("param"):
        return full[0]
    return max(full, key=lambda text: [int(n) for n in re.findall("[0-9]{1,9}", text)])


def _survival(table: DataTable, entry: str | None, guess: Guess) -> bool:
    event, time, end = (find(table, patterns) for patterns in (_EVENT, _TIME, _END))
    death, contact = find(table, _DEATH), find(table, _CONTACT)
    if event and (time or (entry and end)):
        guess.keys |= {"end": end} if entry and end else {"time": time}
        if entry and not end and bare(time or "") == "aval":
            guess.keys["entry_day"] = 1
        guess.keys["event"] = event
        if bare(event) == "cnsr":
            guess.keys["event_value"] = 0
        elif bare(event).startswith("cens") or not _yes_or_no(table[event], guess):
            guess.keys["event_value"], guess.others["event_value"] = None, values(table[event])
    elif entry and death and contact:
        guess.keys |= {"event_date": death, "last_contact": contact}
    else:
        return False
    guess.type = "survival"
    return True


def _outcome(table: DataTable, guess: Guess) -> None:
    for name in find_all(table, _OUTCOME):
        guess.keys["outcome"] = name
        if _yes_or_no(table[name], guess):
            guess.type = "binary"
        elif all(re.fullmatch(r"[-+0-9.,eE]+", text) for text in values(table[name])):
            guess.type = "continuous"
        else:
            continue
        if dated := find(table, "adt outcomedate"):
            guess.keys["outcome_date"] = dated
        return
    guess.keys["outcome"], guess.others["outcome"] = None, list(table.columns)


def _yes_or_no(column: Column, guess: Guess) -> bool:
    """Whether the column is one, with the keys that it then needs. "1_yes" is a yes."""
    said = {text: re.sub(r"^\d[_ .:=-]+(?=[a-z])", "", label_key(text)) for text in values(column)}
    yes, no = ([text for text in said if said[text] in words] for words in (YES, NO))
    if len(yes) + len(no) < len(said):
        return False
    if not no and (blanks := sorted(set(column.texts) - set(yes))):
        guess.keys |= {"event_value": yes, "non_event_value": blanks}
    elif yes and no and any(said[text] != label_key(text) for text in said):
        guess.keys |= {"event_value": yes, "non_event_value": no}
    return True
