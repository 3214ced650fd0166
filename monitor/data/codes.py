"""Whether the labels of an event's codes agree with the way in which the codes are read."""

import re

from monitor.arrays import Flags
from monitor.data.column import label_key
from monitor.data.table import DataTable
from monitor.notice import Notice
from monitor.revision import revised

_CENSORED = re.compile(r"(?<!not )(?<!non-)(?<!non )\bcensor")
_NONE = re.compile(r"^(no|not|non|none|without|false|absent)\b|^non|\b(alive|living|free)\b")
_EVENT = re.compile(
    r"\b(yes|true|dead|died|death|deceased|event|progress\w*|relapse\w*|recur\w*|uncensored)\b"
)
_CENSORING_TITLE = re.compile(r"censor\w*( (flag|indicator|variable|status))?\??")


def _says_event(label: str) -> bool | None:
    key = label_key(label)
    if _CENSORED.search(key):
        return False
    if "censor" in key:
        return True
    return False if _NONE.search(key) else True if _EVENT.search(key) else None


def check_codes(table: DataTable, name: str, is_event: Flags, is_not: Flags, stated: bool) -> None:
    """Either code may be the event, so a label that disagrees is refused and not followed.

    The time to recovery, say, counts "Alive" as its event. `stated` is whether the spec names it.
    """
    labels, column = table.code_labels.get(name, {}), table[name]
    if not labels:
        return
    events, others = (
        sorted({labels[key] for key in column.take(rows).keys if key in labels})
        for rows in (is_event, is_not)
    )
    yes, no = ({_says_event(label) for label in side} for side in (events, others))
    findings = table.request.findings
    backwards = (False in yes and False not in no) or (True in no and True not in yes)
    plain = True in yes or (False in no and False not in yes)
    if (backwards and not stated) or any(_CENSORED.search(label_key(text)) for text in events):
        shown = ", ".join(f"{code} is {findings.show(text)}" for code, text in labels.items())
        findings.add(
            table.place(name),
            f"its labels suggest that the codes would be read backwards: {shown}. Set "
            "data.event_value to the label that means an event.",
        )
    elif events and not (stated or plain or findings.withholds(events[0])):
        table.warn(Notice("code_taken_as_event", file=table.file, column=name, label=events[0]))


@revised
def flag_censoring_title(table: DataTable, name: str) -> None:
    """Like a column named CNSR, one labelled "Censored" needs `event_value`."""
    if _CENSORING_TITLE.fullmatch(label_key(table.titles.get(name, ""))):
        problem = "its label says that it marks censoring, not events. Give data.event_value."
        table.request.findings.add(table.place(name), problem)
