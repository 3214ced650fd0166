"""Which of the files offered a step uses, and for what. Only those are read and archived."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias

from monitor.data import Source
from monitor.data.transfer import Member, Transfer, open_path, open_source
from monitor.spec import Spec
from monitor.spec.data import FileOptions
from monitor.trial.record.bodies import Purpose

if TYPE_CHECKING:
    from pandas import DataFrame

DataFile: TypeAlias = "str | os.PathLike[str] | DataFrame | Source | Transfer"
Offer: TypeAlias = Mapping[Purpose, Source | Transfer]

_USUAL: dict[Purpose, str] = {"subjects": "adsl", "adverse_events": "adae", "labs": "adlb"}
_BY_ARM_ONLY = ("adverse_events", "labs")


@dataclass(frozen=True)
class Chosen:
    files: dict[Purpose, Source] = field(default_factory=dict)
    # The transfer's other tables.
    unread: list[str] = field(default_factory=list)


def offer(
    data: "DataFile | None",
    arms: "DataFile | None" = None,
    adverse_events: "DataFile | None" = None,
    labs: "DataFile | None" = None,
) -> Offer:
    given: dict[Purpose, DataFile | None]
    given = {"data": data, "arms": arms, "adverse_events": adverse_events, "labs": labs}
    return {use: _opened(table) for use, table in given.items() if table is not None}


def _opened(table: DataFile) -> Source | Transfer:
    if isinstance(table, str | os.PathLike):
        return open_path(table)
    if isinstance(table, Source):
        return open_source(table)
    return table if isinstance(table, Transfer) else Source.from_frame(table)


def choose(spec: Spec, offered: Offer, *, checking: bool = False, blinded: bool = False) -> Chosen:
    """A file given by itself takes the place of the transfer's.

    `checking` can do without a randomisation list. A `blinded` look has no use for a transfer's
    adverse events or laboratory results.
    """
    given = dict(offered)
    if spec.subjects is not None and "arms" in given:
        given["subjects"] = given.pop("arms")
    whole = given.get("data")
    joins = not blinded and spec.data is not None and spec.data.subject is not None
    chosen = Chosen()
    used: list[Member] = []
    for use, (section, keys) in _tables(spec).items():
        source, name, key = given.get(use), keys and keys.file, f"{section}.file"
        member = None
        if isinstance(source, Source):
            chosen.files[use] = source
        elif source is not None:
            alone = len(source.tables) == 1
            member = source.require(name or (None if alone else _USUAL.get(use)), key)
        elif isinstance(whole, Transfer) and (joins or use not in _BY_ARM_ONLY):
            member = _unasked(whole, use, keys, key, may_lack=checking or blinded)
        if member is not None:
            chosen.files[use] = member.read()
            used.append(member)
    if isinstance(whole, Transfer):
        if joins and spec.subjects is None:
            # Like ADAE, it records deaths whether or not the spec has a table for it.
            adsl = _USUAL["subjects"]
            if not any(one.is_called(adsl) for one in used) and (
                member := whole.find(adsl, "subjects.file")
            ):
                chosen.files["safety_subjects"] = member.read()
                used.append(member)
        chosen.unread.extend(member.path for member in whole.tables if member not in used)
    return chosen


def _tables(spec: Spec) -> dict[Purpose, tuple[str, FileOptions | None]]:
    """Each purpose's table in the spec."""
    return {
        "data": ("data", spec.data),
        "subjects": ("subjects", spec.subjects),
        "arms": ("data.randomisation", spec.data and spec.data.randomisation),
        "adverse_events": ("safety", spec.safety),
        "labs": ("labs", spec.labs),
    }


def _unasked(
    whole: Transfer, use: Purpose, keys: FileOptions | None, key: str, may_lack: bool
) -> Member | None:
    """The transfer's file for a purpose for which none was given."""
    name = (keys and keys.file) or _USUAL.get(use)
    if name is None:
        return None
    if keys is None:
        # ADAE needs no table in the spec, and a board must not go without it for want of one.
        return whole.find(name, key) if use == "adverse_events" else None
    return whole.find(name, key) if use == "arms" and may_lack else whole.require(name, key)
