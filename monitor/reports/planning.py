"""Simulations and comparisons as text and tables."""

import math
from collections.abc import Callable, Sequence

from monitor.planning.compare import SideBySide
from monitor.planning.dominance import Dominance
from monitor.planning.endings import Distribution, LookChances, Performance
from monitor.planning.simulate import Simulation
from monitor.reports import numbers
from monitor.reports.document import Block, Headline, Text, warnings
from monitor.reports.tables import UNIT_NAMES, from_columns
from monitor.wording.table import Table

_ENDS = {
    "efficacy": "efficacy",
    "futility": "futility",
    "harm": "harm",
    "stop_accrual": "stop accrual",
    "not_significant": "not signif.",
}
_WIDTH = 80
_ERRORS = "Monte Carlo standard errors are in brackets."


def _chance(chance: float, se: float) -> str:
    """In percent. It is never rounded to a certainty."""
    if 0 < min(chance, 1 - chance) < 5e-5 or (chance == 1 and not se):
        return "<0.01" if chance < 0.5 else ">99.99"
    return f"{100 * chance:.2f}" + (f" ({100 * se:.2f})" if se else "")


def _mean(spread: Distribution) -> str:
    decimals = max(0, 3 - math.floor(math.log10(spread.mean) + 1e-4)) if spread.mean > 0 else 0
    error = f" ({spread.se:,.{decimals}f})" if spread.se > 1e-9 * spread.mean else ""
    return f"{spread.mean:,.{decimals}f}{error}"


def effect_labels(found: Simulation) -> list[str]:
    """With the fewest digits that tell them apart."""
    for digits in range(4, 18):
        labels = [f"{at.effect:.{digits}g}" for at in found.effects]
        if len(set(labels)) == len(labels):
            break
    return labels


def computed_by(found: Simulation) -> str:
    if found.trials is None:
        return "integration"
    return f"{found.trials:,} trials an effect, seed {found.seed}"


def _fitted(whole: Table) -> list[Table]:
    """In as many parts as a narrow terminal needs, each with the first column."""
    first, *others = zip(whole.header, *whole.rows, strict=True)
    parts = [[first]]
    for column in others:
        if sum(2 + max(map(len, cells)) for cells in (*parts[-1], column)) - 2 > _WIDTH:
            parts.append([first])
        parts[-1].append(column)
    lines = [list(zip(*part, strict=True)) for part in parts]
    return [Table(whole.title, header, rows) for header, *rows in lines]


def _spread_table(title: str, found: Simulation, spreads: Sequence[Distribution]) -> Table:
    columns = {"Effect": effect_labels(found), "Mean": [_mean(spread) for spread in spreads]}
    for level in spreads[0].percentiles:
        columns[f"{level}%"] = [numbers.amount(spread.percentiles[level]) for spread in spreads]
    return from_columns(f"{title}: mean and percentiles", columns)


def _stopping_tables(found: Simulation) -> list[Table]:
    def chance(looks: Sequence[LookChances], index: int, end: str) -> float:
        return getattr(looks[index], end) if index < len(looks) else 0.0

    rows, claim = [], found.hypothesis.claim
    ends = _ENDS | {end: claim.name(end) for end in claim.headings}
    for index in range(max(len(at.looks) for at in found.effects)):
        for end, words in ends.items():
            chances = [chance(at.looks, index, end) for at in found.effects]
            if max(chances) > 1e-12:
                rows.append([f"{index + 1} {words}", *(f"{100 * c:.1f}" for c in chances)])
    error = max(look.se for at in found.effects for look in at.looks)
    title = "Chance of stopping at each look, by effect (%"
    title += f"; errors of at most {100 * error:.2f})" if error else ")"
    return _fitted(Table(title, ["Look", *effect_labels(found)], rows))


def simulation(found: Simulation) -> list[Block]:
    rows, unit = found.effects, UNIT_NAMES[found.hypothesis.unit]
    columns = {
        "Effect": effect_labels(found),
        "Power, %": [_chance(at.power, at.power_se) for at in rows],
    }
    if found.hypothesis.sides == 2:
        harm = found.hypothesis.claim.headings["harm"]
        columns[f"{harm}, %"] = [_chance(at.harm, at.harm_se) for at in rows]
    columns[f"Expected {unit.lower()}"] = [_mean(at.size) for at in rows]
    columns["Expected looks"] = [_mean(at.stages) for at in rows]
    spreads = {
        f"{unit} at the end": [at.size for at in rows],
        "Subjects enrolled": [at.subjects for at in rows if at.subjects],
        "Duration": [at.duration for at in rows if at.duration],
    }
    how = f"Computed by {computed_by(found)}, with every recommendation obeyed."
    about = f"{found.assumptions} {how} {_ERRORS if found.trials else ''}"
    return [
        Headline(f"{found.trial}: {found.method} design", f"{found.hypothesis.statement}\n{about}"),
        from_columns(f"Power and size, by the true {found.hypothesis.effect}", columns),
        *(_spread_table(title, found, each) for title, each in spreads.items() if each),
        *_stopping_tables(found),
        *warnings(found.warnings),
    ]


def design_labels(found: SideBySide) -> dict[str, str]:
    """Short headings by name: A, B and so on for the specs, A-LR for a test built from A."""
    specs = [design.name for design in found.designs if design.origin == "spec"]
    labels = {name: chr(65 + n) if n < 26 else f"D{n + 1}" for n, name in enumerate(specs)}
    labels |= {pair.test: f"{labels[pair.adaptive]}-LR" for pair in found.dominance}
    return {design.name: labels.get(design.name, "Fixed") for design in found.designs}


def comparison(found: SideBySide) -> list[Block]:
    first, simulated = found.designs[0], any(one.trials for one in found.designs)
    about = (
        f"{first.name}: {first.hypothesis.statement}\n"
        f"{first.assumptions} Every recommendation is obeyed. The fixed-sample test has size "
        f"{numbers.amount(found.fixed_information)}, for {found.fixed_power:.1%} power at "
        f"{found.design_effect:.4g} by the normal formula. {_ERRORS if simulated else ''}"
    )
    title = f"Designs compared, by the true {first.hypothesis.effect}"
    blocks: list[Block] = [Headline(title, about), *_comparison_tables(found)]
    for pair in found.dominance:
        blocks += [_dominance_table(found, pair), Text(" ".join(pair.notes))]
    shared = [w for w in first.warnings if all(w in one.warnings for one in found.designs)]
    own = [f"{one.name}: {w}" for one in found.designs for w in one.warnings if w not in shared]
    return blocks + warnings([*shared, *own])


def _comparison_tables(found: SideBySide) -> list[Table]:
    labels, unit = design_labels(found), UNIT_NAMES[found.designs[0].hypothesis.unit].lower()
    rows = [
        (labels[one.name], one.name, one.method if one.origin == "spec" else "", computed_by(one))
        for one in found.designs
    ]
    cells: dict[str, Callable[[Performance], str]] = {
        "Power, %": lambda at: _chance(at.power, at.power_se),
        f"Expected {unit}": lambda at: _mean(at.size),
        f"Expected {unit}, % of the fixed-sample test's": lambda at: (
            f"{100 * at.size.mean / found.fixed_information:.1f}"
        ),
        "Expected looks": lambda at: _mean(at.stages),
    }
    if any(one.hypothesis.sides == 2 for one in found.designs):
        harm = found.designs[0].hypothesis.claim.headings["harm"]
        cells[f"{harm}, %"] = lambda at: _chance(at.harm, at.harm_se)
    tables = [Table("Designs", ("", "Design", "Method", "Computed by"), rows)]
    effects = {"Effect": effect_labels(found.designs[0])}
    for title, cell in cells.items():
        columns = {labels[one.name]: [cell(at) for at in one.effects] for one in found.designs}
        tables += _fitted(from_columns(title, effects | columns))
    return tables


def _dominance_table(found: SideBySide, pair: Dominance) -> Table:
    def points(chance: float) -> str:
        return f"{round(100 * chance, 2) + 0.0:+.2f}"

    labels, leads = design_labels(found), pair.effects
    by_name = {one.name: one.effects for one in found.designs}
    both = zip(by_name[pair.adaptive], by_name[pair.test], strict=True)
    columns: dict[str, list[str]] = {
        "Effect": effect_labels(found.designs[0]),
        "Right decision": [lead.right for lead in leads],
        "Least lead": [points(lead.least) for lead in leads],
        "Most lead": [points(lead.most) for lead in leads],
        "Power gained": [points(ours.power - theirs.power) for theirs, ours in both],
        "Error": [f"{100 * lead.se:.2f}" if lead.se else numbers.ABSENT for lead in leads],
    }
    title = (
        f"{labels[pair.test]}'s lead over {labels[pair.adaptive]} in the chance of the right "
        "decision by a look, in points"
    )
    return from_columns(title, columns)
