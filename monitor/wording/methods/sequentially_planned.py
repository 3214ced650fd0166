"""A decision table."""

from monitor.rules.base.plan import Plan
from monitor.rules.base.recorded import ErrorConstants
from monitor.rules.base.rule import Situation
from monitor.rules.sequentially_planned import node_of, nodes_of, rows_of
from monitor.spec.designs.sequentially_planned import Row
from monitor.wording.methods import common
from monitor.wording.table import Table


def describe(plan: Plan) -> list[str | Table]:
    rows, amount, size = rows_of(plan.comparison), plan.scale.amount, plan.max_information
    heading = "Information" if plan.unit == "fisher" else plan.unit.capitalize()

    def cells(row: Row) -> list[str]:
        ends = [min(row.next), max(row.next)] if row.next else []
        sizes = " to ".join(dict.fromkeys(f"{later * size:,.4g}" for later in ends))
        bounds = (f"{z:.3f}" for z in (row.cuts[0], row.efficacy))
        return [str(row.look), f"{row.fraction * size:,.4g}", *bounds, sizes or "none"]

    return [
        f"Adaptive design of up to {max(row.look for row in rows)} looks and {amount(size)}. "
        "Each look's Z sets the size of the next, by the spec's table. The planned bounds "
        "are those of a trial whose Z stays midway between them.",
        "The table's type I error, by integration, is "
        f"{ErrorConstants.of(plan).type_one_error:.5g}.",
        "A stage that misses its target keeps the weight that the table gives it, and a trial "
        "that ends early tests its last stage at the conditional error. Neither changes the "
        "type I error.",
        Table(
            "Possible looks",
            ["Look", heading, "Futility", "Efficacy", "Next look at"],
            [cells(row) for row in sorted(rows, key=lambda row: row.look)],
        ),
    ]


def explain(situation: Situation) -> list[str]:
    plan, ruling = situation.plan, situation.ruling
    node = nodes_of(plan.comparison)[node_of(ruling)]
    if ruling.final and node.successors:
        return ["The trial ends before its table does, so the bound spends the conditional error."]
    target = plan.scale.amount(node.information * plan.max_information)
    return [f"The bounds are the table's for look {len(situation.history) + 1} at {target}."]


assumptions = common.branching_assumptions
