"""Small helpers for messages, and for text that came from users."""

import codecs
import difflib
import math
import re
from collections.abc import Iterable

_UNPRINTABLE = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def printable(text: str) -> str:
    """Spell out control and direction characters, so that they cannot act on a terminal.

    So too the non-characters that XML forbids, on which the chart renderer aborts.
    """
    return _UNPRINTABLE.sub(lambda found: ascii(found.group())[1:-1], text)


def quoted(text: str) -> str:
    """A value from a file, fit for one line of a message."""
    short = text if len(text) <= 60 else f"{text[:57]}..."
    return "'" + printable(short).replace("\n", "\\n").replace("\t", "\\t") + "'"


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence naming the nearest known word, or all of them when none is near."""
    by_folded = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_folded.values())}."


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's zero bytes, give away."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:64]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4 and 0 not in head[1 - offset :: 2]:
            return encoding
    return None


def plural(count: float, noun: str) -> str:
    """'1 subject', '1,200 subjects'."""
    many = f"{noun[:-1]}ies" if noun.endswith("ry") else f"{noun}s"
    return f"{count:,.0f} {noun if count == 1 else many}"


def amount(information: float, unit: str) -> str:
    """'27 events', '31.5 units of information'."""
    digits = max(0, 3 - math.floor(math.log10(information))) if information > 0 else 0
    number = f"{round(float(information), digits):,.10g}"
    return f"{number} {'units of information' if unit == 'fisher' else unit}"
