"""Changes to a trial file, as someone who knows its format would make them."""

import sqlite3
from contextlib import closing
from dataclasses import astuple

from monitor import Trial
from monitor.audit.chain import Entry
from monitor.audit.store import TrialFile


def execute(path, script, *values):
    with closing(sqlite3.connect(path)) as connection, connection:
        if values:
            connection.execute(script, values)
        else:
            connection.executescript(script)


def rows_of(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("SELECT * FROM entries ORDER BY number").fetchall()


def rewrite(path, change):
    """Change bodies, then redo every hash from the first that changed."""
    with TrialFile(path).reading() as trail:
        entries, has_closed_parts = trail.entries, trail.format > 1
    forged = []
    for entry in entries:
        untouched = Entry(*astuple(entry))
        if change(entry.number, entry.body) == "drop":
            continue
        last, body = forged[-1] if forged else None, entry.body
        if body == untouched.body and entry.previous == (last.hash if last else "0" * 64):
            forged.append(entry)
            continue
        closed = None
        if entry.closed_text is not None:
            closed = {key: body.pop(key) for key in list(body) if key not in untouched.open_part}
        forged.append(Entry.following(last, entry.time, entry.actor, entry.kind, body, closed))
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("DELETE FROM entries")
        rows = [astuple(entry)[:-1] for entry in forged]
        connection.executemany("INSERT INTO entries VALUES (?,?,?,?,?,?,?,?,?)", rows)
        if has_closed_parts:
            connection.execute("DELETE FROM closed")
            parts = [(entry.number, entry.closed_text) for entry in forged if entry.closed_text]
            connection.executemany("INSERT INTO closed VALUES (?,NULL,?)", parts)


def as_another_build(number, body):
    if "software" in body:
        body["software"]["source"] = "another"


def found(path, receipt=None):
    result = Trial(path).verify(receipt)
    return result.verdict, result.first_wrong_entry


def leaves(value, path=()):
    """The path to each value, and of a list to its first item only."""
    if isinstance(value, dict) and value:
        for key, item in value.items():
            yield from leaves(item, (*path, key))
    elif isinstance(value, list) and value:
        yield from leaves(value[0], (*path, 0))
    else:
        yield path


def holder_of(value, path):
    for key in path[:-1]:
        value = value[key]
    return value
