"""A first spec from the columns of a file or a transfer. What only the protocol knows is blank."""

import json
import re
from typing import Any

from monitor.data.formats import read_whole
from monitor.data.guessing import (
    SUBJECT,
    Guess,
    arm_column,
    find,
    find_all,
    guess_arms,
    guess_endpoint,
)
from monitor.data.source import Source
from monitor.data.table import DataTable, bare
from monitor.data.transfer import Member, Transfer
from monitor.errors import DataError
from monitor.notice import Notice

# By a word of a file's name, the likeliest first.
_ROLES = {
    "subjects": "adsl subjects? patients demog[a-z]* dm randomi[sz]ation arms",
    "safety": "adae aes? adverse",
    "labs": "adlb adlbc adlb[a-z]+ labs? lb",
}
_ENDPOINTS = "adtte adeff adrs adqs[a-z]* efficacy outcomes? survival ad[a-z]+"
_SAFETY = {
    "term": "aedecod aeterm (preferred|ae)?term pt (adverse)?event",
    "body_system": "aebodsys aesoc bodysystem soc",
    "serious": "aeser serious sae",
    "grade": "aetoxgr aesev grade severity",
    "date": "astdt aestdtc onset(date)? start(date)?",
    "fatal": "aesdth aeout fatal",
}
_SHOWN = 24
_DESIGN = """
# Fill in the design from the protocol. The examples in specs/ show other methods.
# [design]
# method = "spending"
# alpha = 0.025
# information = "{unit}"
# max_information =
# looks = [0.5, 1.0]
# efficacy = {{ spending = "obrien-fleming" }}
"""


def draft(given: Source | Transfer, trial: str) -> str:
    """The spec's text. It quotes names and labels, and no count."""
    files: dict[str, Member] = {}
    if isinstance(given, Source):
        table = read_whole(given)
        guess = _guess(table)
    else:
        table, guess, files = _from_transfer(given)
    if guess is None:
        raise DataError(Notice("no_endpoint_to_draft", file=given.name))
    tables = {role: read_whole(file.read()) for role, file in files.items() if role in _ROLES}
    subjects = tables.get("subjects")
    _add_traits(guess, table, subjects)
    names = {role: _name(given, file) for role, file in files.items()}
    data = ({"file": names["data"]} if files else {}) | guess.keys
    lines = [
        f"# Drafted from the columns of {_toml(given.name)}. Check each line against the protocol,",
        "# and fill in each `# key =` that applies.",
        *("", "[trial]", f"id = {_toml(trial[:80].strip() or 'TRIAL')}", "", "[endpoint]"),
        _line("type", guess.type, [] if guess.type else ["survival", "binary", "continuous"]),
        _line("better", None, ["lower", "higher"]),
        *("", "[data]"),
        *(_line(key, value, guess.others.get(key, [])) for key, value in data.items()),
    ]
    if guess.repeats_subjects:
        lines.append("# A subject still has several rows. Choose one with `where`.")
    for role, other in tables.items():
        keys = {"file": names[role]} | _keys_of(role, other, guess)
        lines += ["", f"[{role}]", *(_line(key, value, []) for key, value in keys.items())]
    unit = "events" if guess.type == "survival" else "subjects"
    return "\n".join([*lines, _DESIGN.format(unit=unit)])


def _guess(table: DataTable) -> Guess | None:
    """A list of adverse events lacks the subjects who had none, so it gives no endpoint."""
    return None if not len(table) or find(table, "aedecod aeterm") else guess_endpoint(table)


def _called(members: list[Member], patterns: str) -> list[Member]:
    return [
        member
        for pattern in patterns.split()
        for member in members
        if any(re.fullmatch(pattern, word) for word in _words(member))
    ]


def _words(member: Member) -> list[str]:
    return re.findall("[a-z]+", member.path.rpartition("/")[2].partition(".")[0].lower())


def _from_transfer(transfer: Transfer) -> tuple[DataTable, Guess | None, dict[str, Member]]:
    """The likeliest file that shows an endpoint, and those that go with it."""
    members = transfer.tables
    by_role = {role: _called(members, patterns) for role, patterns in _ROLES.items()}
    free = [m for m in members if not any(m in found for found in by_role.values())]
    tried = []
    for member in dict.fromkeys([*_called(free, _ENDPOINTS), *free, *by_role["subjects"]]):
        try:
            table = read_whole(member.read())
        except DataError:  # such as a note to the reader
            continue
        if guess := _guess(table):
            tried.append((table, guess, member))
            if guess.type:
                break
    if not tried:
        raise DataError(Notice("no_endpoint_to_draft", file=transfer.name))
    table, guess, data = max(tried, key=lambda one: (bool(one[1].type), len(one[0].columns)))
    files = {"data": data}
    for role, found in by_role.items():
        if found and guess.keys["subject"]:
            files[role] = max(found, key=lambda member: _likeness(member, data))
    return table, guess, files


def _likeness(one: Member, other: Member) -> tuple[bool, bool, bool]:
    """Of several copies, that in the same folder, with the same prefix and format, belongs."""
    return (
        one.path.rpartition("/")[0] == other.path.rpartition("/")[0],
        _words(one)[:-1] == _words(other)[:-1],
        one.path.rpartition(".")[2] == other.path.rpartition(".")[2],
    )


def _name(given: Source | Transfer, member: Member) -> str:
    """Without folder or extension if that is enough, as the next transfer's may differ."""
    assert isinstance(given, Transfer)
    short = member.path.rpartition("/")[2].partition(".")[0]
    alone = [other for other in given.members if other.is_called(short)] == [member]
    return short if alone else member.path


def _add_traits(guess: Guess, table: DataTable, subjects: DataTable | None) -> None:
    """The arms and baseline columns, from either file. Strata are the protocol's to name."""
    both = [table] if subjects is None else [subjects, table]
    keys, guess.keys = guess.keys, {"subject": guess.keys["subject"]}
    if arms := [(name, one[name]) for one in both if (name := arm_column(one))]:
        name = arms[0][0]
        guess_arms(guess, name, [column for other, column in arms if other == name])
    else:
        guess.keys |= dict.fromkeys(("arm", "control", "treatment"))
        guess.others["arm"] = list(table.columns)
    guess.keys |= keys
    shown = {bare(name): name for one in both for name in find_all(one, "age sex gender race")}
    if shown:
        guess.keys["baseline"] = list(shown.values())


def _keys_of(role: str, table: DataTable, guess: Guess) -> dict[str, Any]:
    """What a file beside the endpoint's needs. ADaM's names need no key."""
    keys: dict[str, Any] = {}
    if guess.keys["subject"] not in table.columns:
        keys["subject"] = find(table, SUBJECT)
    if role == "safety":
        found = {key: find(table, patterns) for key, patterns in _SAFETY.items()}
        keys |= {
            key: name
            for key, name in found.items()
            if name and bare(name) not in _SAFETY[key].split()[:2]
        }
        if emergent := find(table, "trtemfl"):
            keys["where"] = {emergent: "Y"}
    return keys


def _line(key: str, value: Any, others: list[str]) -> str:
    """A key, or a blank for it, with the other values that it could have."""
    line = f"# {key} =" if value is None else f"{key} = {_toml(value)}"
    if not others:
        return line
    listed = ", ".join(map(_toml, others[:_SHOWN])) + (", ..." if len(others) > _SHOWN else "")
    return f"{line}   # {'one of' if value is None else 'also seen'}: {listed}"


def _toml(value: Any) -> str:
    """On one line, with every character escaped that could end a string or a comment."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    text = json.dumps(value, ensure_ascii=False).encode(errors="replace").decode()
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in text)


def _key(name: str) -> str:
    return name if re.fullmatch("[A-Za-z0-9_]+", name) else _toml(name)
