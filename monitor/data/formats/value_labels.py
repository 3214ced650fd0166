"""Columns of codes that have labels, as Stata, SPSS and R's haven keep them."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from monitor.data.column import Cell, Column, as_cell, as_text, label_key
from monitor.data.labels import NO, YES
from monitor.data.table import DataTable, Request
from monitor.notice import Notice
from monitor.spec.data import listed

_FLAGS = {"event", "outcome"}
_AMOUNTS = {"time", "n", "events", "mean", "sd", *_FLAGS}
_CATEGORIES = {"strata", "covariates", "baseline"}


def apply_labels(table: DataTable, name: str, given: Mapping[Any, str]) -> None:
    """Read a column by its codes or by its labels, whichever the spec's use of it calls for."""
    request, column = table.request, table[name]
    labels = {as_cell(code): text for code, text in given.items() if as_cell(code) != "" and text}
    missing = {label_key(mark) for mark in request.options.missing or ()}
    gaps = {code for code, text in labels.items() if {_key(code), _key(text)} & missing}
    held = {cell for cell in column.cells if cell != "" and _key(cell) not in missing} - gaps
    if not labels:
        return
    chosen = request.reading.setdefault("labels", {})
    if name not in chosen:
        chosen[name] = _reads_labels(request, name, labels, held)
    uses = Counter(map(_key, labels.values()))

    def read(cell: Cell) -> Cell:
        if cell in gaps:
            return cell if _key(cell) in missing else labels[cell]
        if not chosen[name] or cell not in labels:
            return cell
        # Two codes with one label stay apart.
        return labels[cell] + (f" ({as_text(cell)})" if uses[_key(labels[cell])] > 1 else "")

    table.columns[name] = Column([read(cell) for cell in column.cells], column.codes)
    if not chosen[name]:
        table.code_labels[name] = {_key(code): text for code, text in labels.items()}
    odd = sorted(held & labels.keys(), key=str)
    if odd and held - labels.keys() and _role(request, name) in _AMOUNTS | _CATEGORIES:
        codes, texts = [as_text(code) for code in odd], [labels[code] for code in odd]
        if not chosen[name] and not any(map(request.findings.withholds, texts)):
            file, key = table.file, table.key("missing")
            table.warn(
                Notice(
                    "labels_passed_over", file=file, column=name, codes=codes, labels=texts, key=key
                )
            )


def _key(cell: Cell) -> str:
    return label_key(as_text(cell))


def _role(request: Request, name: str) -> str | None:
    """The spec's key that names a column."""
    for key, value in request.options:
        if key in {"arm", "grade", *_AMOUNTS, *_CATEGORIES} and name in listed(value):
            return str(key)
    return request.required[name].rpartition(".")[2] if name in request.required else None


def _named(request: Request, name: str, role: str | None) -> set[str]:
    """The values that the spec expects in a column."""
    values = listed(request.options.where.get(name))
    if role == "arm":
        values = [*values, *request.arms]
    elif role in _FLAGS:
        for key in ("event_value", "non_event_value"):
            values = [*values, *listed(getattr(request.options, key, None))]
    return {label_key(value) for value in values}


def _reads_labels(request: Request, name: str, labels: dict[Cell, str], held: set[Cell]) -> bool:
    role, keys = _role(request, name), {_key(code): _key(text) for code, text in labels.items()}
    named = _named(request, name, role)
    if named & set(keys.values()):
        return True
    if named & {*keys, *map(_key, held)}:
        return False
    if role in _FLAGS and {_key(labels.get(code, "")) for code in held} <= YES | NO:
        # Where 1 is "No" and 2 is "Yes", the code 1 must not be taken for an event.
        return any(
            keys[_key(code)] not in (YES if code == 1 else NO) or code not in (0, 1)
            for code in held
        )
    if role in _AMOUNTS:
        return False
    if role in (None, "grade") and all(code in text.split() for code, text in keys.items()):
        # As in "3 = severe", where the number is what counts.
        return False
    return held <= labels.keys()
