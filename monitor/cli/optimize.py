"""The command that finds an optimal design."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.output import AsJson, draw, example, print_json
from monitor.errors import Refusal
from monitor.files import write_new
from monitor.reports.document import Text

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
    from monitor.planning import optimize as planning
    from monitor.reports.optimum import optimum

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
    else:
        written = f"Wrote {out}." if out else "To lock this design, write its spec with --out."
        draw([*optimum(found), Text(written)])


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(":")]
    except ValueError:
        raise Refusal(
            f"--effect takes numbers joined by colons, as in 0.7:2, not '{text}'."
        ) from None
