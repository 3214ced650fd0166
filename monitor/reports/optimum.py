"""An optimal design: its plan, and the sizes that it achieves."""

from monitor.planning.optimize import Optimum
from monitor.planning.optimize.classes import CLASSES
from monitor.reports import results
from monitor.reports.document import Block, Figure, KeyFigures
from monitor.wording.table import Table


def optimum(found: Optimum) -> list[Block]:
    rows = [
        [f"{at.effect:.4g}", f"{at.weight:.3f}", f"{at.power:.4f}", f"{at.asn:.1f}%"]
        for at in found.effects
    ]
    sizes = [
        Figure("Fixed size (100%)", f"{found.fixed_information:,.5g}"),
        Figure("First look", f"{found.first_group:.1f}%"),
        Figure("Largest size", f"{found.inflation_factor:.1%}"),
        Figure("Average expected size", f"{found.average_asn:.1f}%"),
    ]
    if CLASSES[found.design_class].takes_losses:
        sizes.append(Figure("Bayes risk (cost and losses)", f"{found.risk:,.5g}"))
    title = f"Class {found.design_class}: {found.title}"
    by_effect = Table(title, ["Effect", "Weight", "Power", "Expected size"], rows)
    return [*results.design(found.design), by_effect, KeyFigures(sizes)]
