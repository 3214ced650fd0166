"""What is said to a person, as a code and its values.

The code that finds something chooses the notice. Its sentence is in one of the TOML files of
`monitor/wording`, where it can change without touching a recorded trial. An entry there is a
template, or a table of `text` with a remedy for each front end:

    reason_needed.text = "{step} needs a reason, for the record."
    reason_needed.terminal = "Give one with --reason."
    reason_needed.page = "Type one in the box."

Besides Python's formats, `{size:amount}` is an amount of information in the notice's `unit`,
`{count:#subject}` is a count with its noun, and `{column:quoted}` quotes a text or a list of them.
"""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from string import Formatter
from typing import Any, Literal, TypeAlias

from monitor.text import amount, plural, printable, quoted

# The terminal serves the command line and Python. A page is the dashboard's, or a report's.
FrontEnd: TypeAlias = Literal["terminal", "page"]


@dataclass(frozen=True, init=False)
class Notice:
    """Its values are numbers or users' own text, never our words or punctuation."""

    code: str
    values: Mapping[str, Any]

    def __init__(self, code: str, /, **values: Any) -> None:
        object.__setattr__(self, "code", code)
        object.__setattr__(self, "values", values)

    def words(self, front_end: FrontEnd = "terminal") -> str:
        entry = catalogue()[self.code]
        template = " ".join(filter(None, (entry.get("text"), entry.get(front_end))))
        return printable(_Formatter(self.values.get("unit", "")).format(template, **self.values))

    def can_be_worded(self) -> bool:
        try:
            self.words("terminal"), self.words("page")
        except (LookupError, TypeError, ValueError, ArithmeticError):
            return False
        return True

    def __str__(self) -> str:
        return self.words()


class _Formatter(Formatter):
    def __init__(self, unit: str) -> None:
        self._unit = unit

    def format_field(self, value: Any, form: str) -> str:
        if form == "amount":
            return amount(value, self._unit)
        if form == "quoted":
            return ", ".join(
                quoted(str(x)) for x in (value if isinstance(value, list) else [value])
            )
        return plural(value, form[1:]) if form.startswith("#") else format(value, form)


@cache
def catalogue() -> dict[str, dict[str, str]]:
    found = {}
    for path in (Path(__file__).parent / "wording").rglob("*.toml"):
        for code, entry in tomllib.loads(path.read_text(encoding="utf-8")).items():
            found[code] = {"text": entry} if isinstance(entry, str) else entry
    return found
