"""A column of times, in days. A cell's own unit comes first, then the file's, then the spec's."""

import re
from dataclasses import dataclass

import numpy as np

from monitor.arrays import Flags, Floats
from monitor.data.column import Cell, Column
from monitor.data.numbers import missing_marks, numbers
from monitor.data.table import DataTable
from monitor.data.unit_hints import hinted_unit
from monitor.notice import Notice
from monitor.revision import revised
from monitor.spec.data import Data, spelling

DAYS = {
    "seconds": 1 / 86400,
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1.0,
    "weeks": 7.0,
    "months": 365.25 / 12,
    "years": 365.25,
}
_SHORT = {
    "sec": "seconds",
    "min": "minutes",
    "h": "hours",
    "hr": "hours",
    "d": "days",
    "w": "weeks",
    "wk": "weeks",
    "mo": "months",
    "mon": "months",
    "mth": "months",
    "y": "years",
    "yr": "years",
}
_UNITS = _SHORT | {unit[:-1]: unit for unit in DAYS}
_FIGURE = r"\d+(?:\.\d*)?(?:e[+-]?\d+)?"
# As R, Python and pandas print a duration, and as ISO 8601 writes it.
_PRINTED = re.compile(rf"(?:([+-]?{_FIGURE}) ?([a-z]+))?(?:,? ?\+?(\d+):(\d\d):(\d\d(?:\.\d+)?))?")
_ISO_PARTS = ("years", "months", "weeks", "days", "hours", "minutes", "seconds")
_ISO = re.compile(
    r"(-?)p(?=.*\d){}{}{}{}(?:t{}{}{})?".format(*(rf"(?:(-?{_FIGURE}){x[0]})?" for x in _ISO_PARTS))
)
_MOST_DECIMALS = 4
# Columns that may hold something other than a unit of time, such as a hospital's ward.
_LOOSE = ("unit", "units", "PARAM")


@dataclass(frozen=True)
class Times:
    """Each row's time in days, and the most by which rounding may have lengthened it."""

    days: Floats
    absent: Flags
    unit: str
    rounding: float
    # Another unit that the file suggests, where neither it nor the spec states one.
    hinted: str | None = None


def _unit(word: str) -> str | None:
    return _UNITS.get(word.removesuffix("(s)").removesuffix("s"))


def duration(text: str) -> float | None:
    """The days in "107 days", "1 day, 2:00:00" or "P107D". None if the text is no duration."""
    text = text.lower()
    if found := _ISO.fullmatch(text):
        parts = zip(found.groups()[1:], _ISO_PARTS, strict=True)
        return sum(float(f or 0) * DAYS[unit] for f, unit in parts) * (-1 if found[1] else 1)
    if text and (found := _PRINTED.fullmatch(text)) and (unit := _unit(found[2] or "d")):
        parts = zip(found.group(1, 3, 4, 5), (unit, *_ISO_PARTS[4:]), strict=True)
        return sum(float(figure or 0) * DAYS[unit] for figure, unit in parts)
    return None


def unit_columns(keys: Data) -> list[str]:
    """Where a file may state the unit of its times. ADaM puts it in AVALU, or in PARAM."""
    if keys.time is None:
        return []
    own = [f"{keys.time}{ending}" for ending in ("U", "_unit", "_units")]
    param = ["PARAM"] if spelling(keys.time) == "aval" else []
    return list(dict.fromkeys([*own, "time_unit", "time_units", "unit", "units", *param]))


def read_times(table: DataTable, keys: Data) -> Times:
    name = keys.time
    assert name
    column = table[name]
    own = [duration(t) if t[-1:].isalpha() or ":" in t else None for t in column.texts]
    is_duration = column.spread([days is not None for days in own], bool)
    if is_duration.any():
        cells: list[Cell] = [c if d is None else d for c, d in zip(column.cells, own, strict=True)]
        table.columns[name] = Column(cells, column.codes)
    given, absent = numbers(table, name)
    table.columns[name] = column
    figures = ~is_duration & ~np.isnan(given)
    length = np.where(is_duration, 1.0, unit_lengths(table, keys, figures))
    longest = length[figures].max() if figures.any() else 1.0
    unit = next(unit for unit, days in DAYS.items() if days == longest)
    rounding = _step(given[figures & (length == longest)]) * longest / 2 if longest > 1 else 0.0
    days = given * length
    if (days[is_duration | (length < 1)] % 1 > 0).any():
        # Counted from the hour of entry, a time on the cut-off day exceeds the days between dates.
        rounding = max(rounding, 1 - 1e-5)
    if "time_unit" in keys.model_fields_set or not figures.any():
        return Times(days, absent, unit, rounding)
    flag_unknown_units(table, keys, figures)
    hinted = _hint(table, keys, figures) if unit == "days" else None
    return Times(days, absent, unit, rounding, hinted)


@revised
def flag_unknown_units(table: DataTable, keys: Data, figures: Flags) -> None:
    """Such as "M", which may be months or minutes."""
    marks = missing_marks(table)
    for name in unit_columns(keys):
        if name in table.columns and name not in _LOOSE:
            column = table[name]
            known = [bool(_unit(k)) or k in marks or hinted_unit(k) == "days" for k in column.keys]
            table.flag(
                name,
                figures & ~column.spread(known, bool),
                "not a known unit of time. Set data.time_unit, even if it is days, or write days, "
                "weeks, months or years here.",
            )


def _hint(table: DataTable, keys: Data, figures: Flags) -> str | None:
    assert keys.time
    texts = [keys.time, table.titles.get(keys.time, "")]
    for name in filter(table.columns.__contains__, unit_columns(keys)):
        column = table[name].take(figures)
        if any(map(_unit, column.keys)):
            return None
        texts += sorted(set(column.texts))
    return next((unit for unit in map(hinted_unit, texts) if unit not in (None, "days")), None)


def _step(figures: Floats) -> float:
    """The last decimal place that any figure uses. Single precision adds digits, and no place."""
    for decimals in range(_MOST_DECIMALS + 1):
        if np.allclose(figures, figures.round(decimals), rtol=2e-7, atol=0):
            return 10.0**-decimals
    return 0.0


@revised
def unit_lengths(table: DataTable, keys: Data, figures: Flags) -> Floats | float:
    """The days in each row's unit. The file's word overrules the default, and no stated unit."""
    assert keys.time
    for name in filter(table.columns.__contains__, unit_columns(keys)):
        column = table[name]
        units = [_unit_named(key) if name == "PARAM" else _unit(key) for key in column.keys]
        lengths = column.spread([DAYS.get(unit or "", np.nan) for unit in units], float)
        stated = figures & ~np.isnan(lengths)
        if not stated.any():
            continue
        found = [unit for unit, days in DAYS.items() if (lengths[stated] == days).any()]
        if keys.time_unit != "days":
            table.flag(
                name,
                stated & (lengths != DAYS[keys.time_unit]),
                f"not {keys.time_unit}, which data.time_unit says. Correct whichever is wrong.",
            )
            return DAYS[keys.time_unit]
        if len(found) > 1:
            table.flag(name, figures & ~stated, "the times have several units. Give this one's.")
        if found != ["days"]:
            _warn_of_units(table, name, found)
        return np.where(stated, lengths, DAYS[found[0]])
    if keys.time_unit == "days" and (unit := _unit_named(keys.time)) not in (None, "days"):
        assert unit
        _warn_of_units(table, keys.time, [unit])
        return DAYS[unit]
    return DAYS[keys.time_unit]


def _unit_named(title: str) -> str | None:
    """The unit in "Overall Survival (months)" or OS_MONTHS, but not in "died_by_6_months"."""
    words = re.findall(r"[a-z]+|\d+", title.lower())
    units = {
        _unit(word)
        for before, word in zip(["", *words], words, strict=False)
        if word.endswith("s") and len(word) > 2 and not before.isdigit()
    } - {None}
    return units.pop() if len(units) == 1 else None


def _warn_of_units(table: DataTable, name: str, units: list[str]) -> None:
    table.warn(Notice("unit_taken_from_file", file=table.file, column=name, units=units))
