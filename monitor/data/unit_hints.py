"""Units of time that a name, a label or an unknown word suggests, and does not state."""

import re

_NUMBER = r"(?:\d+|one|two|three|four|five|six|ten|twelve)"
# As in "died_by_6_months" and "Month 12", which name a moment and not a unit.
_MOMENT = re.compile(rf"\b{_NUMBER} [a-z]+|\b(?:day|week|month|year) \d+")
_STEM = "(?:os|pfs|dfs|efs|rfs|surv|fu|time)"
_HINTS = {
    "hours": r"hours?\b|\bhrs\b|\b(?:stunden|heures|horas)\b",
    "days": r"days?\b|\bdays|\b(?:tage?|jours?|d[ií]as?|giorni|dagen)\b",
    "weeks": r"weeks?\b|\bweeks|wks?\b|\b(?:wochen?|semaines?|semanas?)\b",
    "months": rf"months?\b|\bmonths|mn?ths?\b|\b{_STEM}?(?:mos?|mons?)\b|\b{_STEM} ?m\b"
    r"|\b(?:monate?n?|mois|mes(?:es|i)|maanden)\b",
    "years": r"years?\b|\byears|yrs?\b|\b(?:jahren?|ans|années|años|anni|jaren)\b",
}


def hinted_unit(text: str) -> str | None:
    """The one unit that "OSMONTHS", "os_mo" or "Survival time (months)" points to."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower()
    words = _MOMENT.sub("", " ".join(re.findall(r"[^\W\d_]+|\d+", spaced)))
    units = [unit for unit, pattern in _HINTS.items() if re.search(pattern, words)]
    return units[0] if len(units) == 1 else None
