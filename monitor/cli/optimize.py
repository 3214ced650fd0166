"""The command that finds an optimal design."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.output import AsJson, example, facts, print_json, say, table
from monitor.errors import Refusal

if TYPE_CHECKING:
    from monitor.planning.optimize import Optimum

app = typer.Typer()


@app.command(
    epilog=example(
        "monitor optimize --class C --looks 3 --alpha 0.025 --power 0.8 --multiple 2 \\",
        "    --max-inflation 1.2",
        "monitor optimize --class B --looks 3 --spec specs/cgd.toml --out better.toml",
    )
)
def optimize(
    design_class: Annotated[
        str,
        typer.Option(
            "--class",
            metavar="A|B|C|D|bayes",
            help="A: rho-family spending, equal groups. B: with a free first group. C: any fixed "
            "sizes and bounds. D: adaptive. bayes: adaptive, with losses for wrong decisions.",
        ),
    ] = "B",
    looks: Annotated[int, typer.Option(help="The most looks, from 2 to 10.")] = 2,
    alpha: Annotated[
        float | None, typer.Option(help="One-sided. Default: that of --spec, or 0.025.")
    ] = None,
    power: Annotated[
        float | None, typer.Option(help="At the design effect. Default: that of --spec, or 0.8.")
    ] = None,
    multiple: Annotated[
        float | None,
        typer.Option(help="Average over 0, 1 and this many times the design effect. Default: 2."),
    ] = None,
    effect: Annotated[
        list[str] | None,
        typer.Option(
            metavar="EFFECT[:WEIGHT[:LOSS[:COST]]]",
            help="In place of --multiple, once for each effect. EFFECT is in the units of --spec, "
            "or else a multiple of the design effect. For bayes, LOSS is that of a wrong decision "
            "and COST (default 1) that of one event, subject or unit of information.",
        ),
    ] = None,
    max_inflation: Annotated[
        float, typer.Option(help="The largest size, over the fixed-sample test's.")
    ] = 4.0,
    spec: Annotated[
        Path | None,
        typer.Option(metavar="BASE", help="A spec that gives the trial, its endpoint and units."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the design's spec to this new file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Find the design of least expected size, and write its spec."""
    from monitor.files import write_new
    from monitor.planning import optimize as planning

    found = planning.optimize(
        design_class,
        looks=looks,
        alpha=alpha,
        power=power,
        multiple=multiple,
        effects=[_numbers(text) for text in effect or []],
        max_inflation=max_inflation,
        base=spec,
    )
    if out is not None:
        write_new(out, found.spec.encode())
    if as_json:
        print_json(found)
        return
    _show(found)
    say()
    say(f"Wrote {out}." if out else "To lock this design, write its spec with --out.")


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(":")]
    except ValueError:
        raise Refusal(
            f"--effect takes numbers joined by colons, as in 0.7:2, not '{text}'."
        ) from None


def _show(found: "Optimum") -> None:
    from monitor.cli import show
    from monitor.planning.optimize.classes import CLASSES
    from monitor.wording.table import Table

    show.design(found.design)
    rows = [
        [f"{at.effect:.4g}", f"{at.weight:.3f}", f"{at.power:.4f}", f"{at.asn:.1f}%"]
        for at in found.effects
    ]
    title = f"Class {found.design_class}: {found.title}"
    table(Table(title, ["Effect", "Weight", "Power", "Expected size"], rows))
    say()
    sizes = [
        ("Fixed size (100%)", f"{found.fixed_information:,.5g}"),
        ("First look", f"{found.first_group:.1f}%"),
        ("Largest size", f"{found.inflation_factor:.1%}"),
        ("Average expected size", f"{found.average_asn:.1f}%"),
    ]
    if CLASSES[found.design_class].takes_losses:
        sizes.append(("Bayes risk (cost and losses)", f"{found.risk:,.5g}"))
    facts(sizes)
