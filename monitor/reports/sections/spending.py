"""The bounds in figures, and the error that they spend."""

from collections.abc import Sequence

from monitor.notice import Notice
from monitor.reports import colours, numbers, tables, vega
from monitor.reports.bounds_chart import looks_ahead
from monitor.reports.document import Block, Chart, Text, notes, warnings
from monitor.reports.sections.common import counted_looks
from monitor.rules.base.look_bounds import LookBounds
from monitor.trial.results import Status
from monitor.wording.design import Hypothesis

_BETA = "Beta is the chance of missing the design effect."


def spending(status: Status) -> list[Block]:
    used, ahead, hypothesis = counted_looks(status), looks_ahead(status), status.design.hypothesis
    lead = f"Alpha is the whole trial's permitted risk of a false positive: {hypothesis.alpha:g}."
    if used and used[-1].alpha_spent is not None:
        lead += f" The looks so far have spent {numbers.spent(used[-1].alpha_spent)} of it."
    elif used:
        lead += f" {used[-1].undefined.get('alpha_spent', '')}"
    names = [str(look.look) for look in used]
    names += [f"{len(used) + later} (projected)" for later in range(1, len(ahead) + 1)]
    return [
        Text(lead),
        *warnings(
            [] if status.type_one_error_guaranteed else [Notice("not_guaranteed").words("page")]
        ),
        *_chart(used, ahead, hypothesis),
        *tables.bounds_tables("Bounds for Z", names, [*used, *ahead], hypothesis),
        *notes(
            f"Nominal p is the bound for {hypothesis.claim.success} written as a p-value.",
            _BETA if any(look.beta_spent is not None for look in (*used, *ahead)) else None,
        ),
    ]


def _chart(
    used: Sequence[LookBounds], ahead: Sequence[LookBounds], hypothesis: Hypothesis
) -> list[Block]:
    spent, projected = (
        [
            {"x": x.information, "y": x.alpha_spent, "tooltip": numbers.spent(x.alpha_spent)}
            for x in looks
            if x.alpha_spent is not None
        ]
        for looks in (used, ahead)
    )
    if not spent + projected:
        return []
    so_far = [{"x": 0, "y": 0, "tooltip": "0"}, *spent]
    layers = [
        *vega.named_level(0, hypothesis.alpha, f"All of alpha: {hypothesis.alpha:g}"),
        vega.layer("line", so_far, colours.BLUE, strokeWidth=2.5),
        vega.layer("line", so_far[-1:] + projected, colours.BLUE, strokeDash=vega.DASHED),
        vega.dots(spent, colours.BLUE),
        vega.dots(projected, colours.BLUE, filled=False, fill="white"),
    ]
    most = max(look.information for look in (*used, *ahead))
    x = vega.number_axis(tables.UNIT_NAMES[hypothesis.unit], (0, 1.04 * most))
    y = vega.number_axis("Alpha spent", (0, 1.12 * hypothesis.alpha))
    caption = "Filled dots are looks taken, and open ones are projected."
    return [Chart("Alpha spent", caption, {"Alpha": vega.plot(layers, x, y, height=260)})]
