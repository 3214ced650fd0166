"""The classical shapes."""

from monitor.rules.base.plan import Plan
from monitor.rules.classical import most_before_the_end
from monitor.rules.classical.planning import design_of
from monitor.wording.methods import common

_TITLES = {
    "pocock": "Pocock's bounds: the same Z at every look",
    "obrien-fleming": "O'Brien and Fleming's bounds: one score throughout",
    "wang-tsiatis": "Wang and Tsiatis's bounds, with delta = {delta:g}",
    "haybittle-peto": "Haybittle-Peto bounds: Z = {interim_bound:g} before the last look",
    "power-family": "the power family of Emerson-Fleming and Pampallona-Tsiatis, with "
    "delta = {delta:g}",
    "triangular": "Whitehead's triangular test",
    "sprt": "Wald's sequential probability ratio test, truncated",
    "2-sprt": "Lorden's 2-SPRT",
    "given": "the bounds given in the spec",
}


def describe(plan: Plan) -> list[str]:
    design = design_of(plan.comparison)
    title = _TITLES[design.shape].format_map(vars(design))
    if design.shape == "haybittle-peto":
        off_plan = (
            "Every interim look uses that bound, whatever its information, until such looks "
            f"have spent an alpha of {most_before_the_end(plan):.4g}."
        )
    else:
        errors = "alpha and beta" if design.has_futility else "alpha"
        off_plan = (
            "At the planned information a look has the planned bounds. Elsewhere its bounds "
            f"are recomputed to spend the {errors} that the plan spends by that fraction, "
            "along a power curve between the planned looks."
        )
    return [
        f"Group sequential design with {title}.",
        off_plan,
        "The final look spends what is left, so the type I error stays "
        f"{plan.looks[-1].alpha_spent:.4g} whatever the information and the number of looks.",
    ]


assumptions = common.group_sequential_assumptions
