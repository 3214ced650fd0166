"""Recorded results as names, figures and tables, for the terminal, the dashboard and the PDF."""

from collections.abc import Sequence
from datetime import date

from monitor.notice import Notice
from monitor.reports import numbers
from monitor.reports.document import Figure, Tone
from monitor.rules.base.look_bounds import LookBounds
from monitor.text import quoted
from monitor.trial.open_session import OpenReview
from monitor.trial.results import Interval, LogEntry, Look, SafetyReview, Stamp
from monitor.wording.design import DesignSummary, Hypothesis
from monitor.wording.table import Table

Review = Look | SafetyReview | OpenReview

BOUND_NAMES = {
    "efficacy": "Efficacy",
    "accrual": "Stop accrual",
    "futility": "Futility",
    "wedge": "Futility from",
    "harm": "Harm",
}
UNIT_NAMES = {"events": "Events", "subjects": "Subjects", "fisher": "Information"}
ASSUMED = {
    "design": "If the design effect is true",
    "observed": "If the effect so far is true",
    "null": "If the null is true",
}
_TONES: dict[str, Tone] = {"continue": "neutral", "efficacy": "good", "harm": "bad"}


def from_columns(title: str, columns: dict[str, list[str]]) -> Table:
    """Columns that hold nothing are left out."""
    kept = {name: cells for name, cells in columns.items() if set(cells) - {numbers.ABSENT}}
    return Table(title, list(kept), list(zip(*kept.values(), strict=True)))


def bound_names(hypothesis: Hypothesis) -> dict[str, str]:
    return BOUND_NAMES | hypothesis.claim.headings


def _z_columns(looks: Sequence[LookBounds], hypothesis: Hypothesis) -> dict[str, list[str]]:
    return {
        title: [numbers.z_value(getattr(look, f"{name}_bound")) for look in looks]
        for name, title in bound_names(hypothesis).items()
    }


def _size_columns(looks: Sequence[LookBounds], unit: str) -> dict[str, list[str]]:
    return {
        UNIT_NAMES[unit]: [numbers.amount(look.information) for look in looks],
        "Of plan": [f"{look.information_fraction:.0%}" for look in looks],
    }


def planned_tables(design: DesignSummary) -> list[Table]:
    names = [str(index + 1) for index in range(len(design.looks))]
    planned = bounds_tables("Planned bounds for Z", names, design.looks, design.hypothesis)
    return planned + design.tables


def bounds_tables(
    heading: str, names: list[str], looks: Sequence[LookBounds], hypothesis: Hypothesis
) -> list[Table]:
    number = {"Look": names}
    on_z = number | _size_columns(looks, hypothesis.unit) | _z_columns(looks, hypothesis)
    on_z |= {
        "Nominal p": [numbers.p_value(look.nominal_p) for look in looks],
        "Alpha spent": [numbers.spent(look.alpha_spent) for look in looks],
        "Beta spent": [numbers.spent(look.beta_spent) for look in looks],
    }
    on_effect = number | {
        title: [numbers.effect(look.effect_bounds[name]) for look in looks]
        for name, title in bound_names(hypothesis).items()
    }
    tables = [
        from_columns(heading, on_z),
        from_columns(f"The same bounds as a {hypothesis.effect} (approximate)", on_effect),
    ]
    return [table for table in tables if len(table.header) > 1]


def design_facts(design: DesignSummary) -> list[tuple[str, str]]:
    unit, expected = UNIT_NAMES[design.hypothesis.unit].lower(), design.expected_information
    error = design.simulated_type_one_error
    facts = [
        (f"Planned {unit} in all", numbers.amount(design.max_information)),
        (f"Design effect ({design.hypothesis.effect})", numbers.effect(design.design_effect)),
        ("Power", numbers.percent(design.power)),
        ("Type I error, simulated", numbers.ABSENT if error is None else f"{error:.2%}"),
        ("Size over a fixed trial's", numbers.z_value(design.inflation_factor)),
        (f"Expected {unit}, null effect", numbers.amount(expected.get("null"))),
        (f"Expected {unit}, design effect", numbers.amount(expected.get("design"))),
    ]
    return [(name, value) for name, value in facts if value != numbers.ABSENT]


def look_name(look: Look) -> str:
    return f"{look.look} overrun" if look.overrun else str(look.look)


def review_name(review: Review) -> str:
    if isinstance(review, Look):
        return f"Look {look_name(review)}"
    if isinstance(review, SafetyReview) or review.kind == "safety":
        return "Safety review"
    return f"Look {review.look}" + (" overrun" if review.kind == "overrun" else "")


def at_cutoff(cutoff: date | None) -> str:
    return f", cut-off {cutoff}" if cutoff else ""


def tone_of(look: Look) -> Tone:
    if (look.recommendation, look.hypothesis.aim) == ("harm", "superiority_by_margin"):
        return "caution"
    undone = any(notice.code == "overrun_changes_side" for notice in look.notices)
    if undone and look.recommendation == "efficacy":
        return "caution"
    return _TONES.get(look.recommendation, "caution")


def moment(time: str) -> str:
    """An entry's UTC time, to the second."""
    return time[:19].replace("T", " ")


def looks_table(looks: Sequence[Look]) -> Table:
    columns = {
        "Look": [look_name(look) for look in looks],
        "Cut-off": [str(look.cutoff or numbers.ABSENT) for look in looks],
        **_size_columns(looks, looks[0].hypothesis.unit),
        "Z": [numbers.z_value(look.z) for look in looks],
        **_z_columns(looks, looks[0].hypothesis),
        "Alpha spent": [numbers.spent(look.alpha_spent) for look in looks],
        "Recommends": [
            numbers.ABSENT if look.overrun else look.hypothesis.claim.name(look.recommendation)
            for look in looks
        ],
    }
    return from_columns("Looks so far", columns)


def p_name(look: Look) -> str:
    return ("One-sided p", "Two-sided p")[look.hypothesis.sides - 1]


def answers(look: Look) -> list[tuple[str, float | None, Interval | None, float | None]]:
    """Estimate, interval and p three ways: ignoring the design, at any look, and after stopping."""
    designed = {"Adjusted": look.adjusted}
    if overrun := look.adjusted_overrun:
        designed = {f"Adjusted, at look {overrun.after_look}": look.adjusted, "Overrun": overrun}
    return [
        ("Naive", look.estimate, look.ci, look.p_value),
        ("Repeated", None, look.repeated_ci, look.repeated_p),
        *((name, x.estimate, x.ci, x.p_value) for name, x in designed.items() if x),
    ]


def which_is_which(look: Look) -> str | None:
    """For a look after the board went on past a bound."""
    if (overrun := look.adjusted_overrun) is None:
        return None
    added, unit = max(overrun.added_information, 0), look.hypothesis.unit
    said = Notice("adjusted_at_crossing", look=overrun.after_look, added=added, unit=unit)
    lacking = look.undefined.get("adjusted_overrun")
    return f"{said} It has no values. {lacking}" if lacking else str(said)


def answers_table(look: Look) -> Table:
    rows = [
        (name, numbers.effect(estimate), numbers.interval(limits), numbers.p_value(p))
        for name, estimate, limits, p in answers(look)
        if any(value is not None for value in (estimate, *(limits or ()), p))
    ]
    header = "", "Estimate", f"{numbers.level(look.confidence)} interval", p_name(look)
    return Table(look.hypothesis.effect.capitalize(), header, rows)


def chances(look: Look) -> list[Figure]:
    """The chance of efficacy at a later look, under each assumption that has one."""
    figures = []
    for name, label in ASSUMED.items():
        if (power := getattr(look.conditional_power, name)) is not None:
            effect = getattr(look.conditional_power_effects, name)
            note = "" if effect is None else f"{look.hypothesis.effect} {numbers.effect(effect)}"
            figures.append(Figure(label, numbers.percent(power), note))
    if look.predictive_power is not None:
        chance = numbers.percent(look.predictive_power)
        figures.append(Figure("Averaged over likely effects", chance, "predictive power"))
    return figures


def flow_table(
    flow: Sequence[tuple[str, int]], to: str = "subjects", sheet: str | None = None
) -> Table:
    rows = [(step[:1].upper() + step[1:], f"{count:,}") for step, count in flow]
    if sheet is not None:
        rows[0] = (f"{rows[0][0]} from sheet {quoted(sheet)}", rows[0][1])
    return Table(f"From rows to {to}", ("Step", "Count"), rows)


def signed_by(stamp: Stamp) -> list[str]:
    return [
        f"Signed by {s.full_name} ({s.role}) for {s.meaning} at {s.time}" for s in stamp.signatures
    ]


def trail_table(entries: Sequence[LogEntry]) -> Table:
    rows = [
        (str(e.entry), moment(e.time), e.actor, "\n".join([e.summary, *signed_by(e)]), e.hash[:12])
        for e in entries
    ]
    return Table("Audit trail", ("Entry", "Time (UTC)", "Actor", "What", "Hash"), rows)
