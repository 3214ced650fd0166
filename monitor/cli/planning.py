"""The commands that judge a design, or find one, before it is locked."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.lengthy import check_new, progress_bar
from monitor.cli.options import SpecPath
from monitor.cli.output import AsJson, answer, example
from monitor.errors import Refusal
from monitor.files import write_new
from monitor.reports.document import GAP, Block, Text

if TYPE_CHECKING:
    from monitor.planning.compare import SideBySide

app = typer.Typer()

_PICTURES = (".svg", ".png")

Effects = Annotated[
    list[float] | None,
    typer.Option(
        "--effect",
        metavar="EFFECT",
        help="A true effect, in the units of endpoint.alternative. Repeat it for more. Default: "
        "from -0.5 to 2 times the design effect.",
    ),
]
Sd = Annotated[
    float | None,
    typer.Option(help="The true SD, after any strata and covariates. Default: the spec's."),
]
Strata = Annotated[
    int | None,
    typer.Option(
        help="How many strata the spec's data.strata make. Default: 4, doubled for each further "
        "column."
    ),
]
Explained = Annotated[
    float,
    typer.Option(help="The share of the outcome's variance that strata and covariates explain."),
]
Trials = Annotated[
    int | None,
    typer.Option(
        help="Simulate this many for each effect, even where the normal model could be integrated. "
        "Default: 100,000, or 10,000 with survival, strata, covariates or a calendar."
    ),
]
Seed = Annotated[int, typer.Option(help="The same seed gives the same figures.")]
Workers = Annotated[int, typer.Option(help="Processes to use. They change no figure.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw to a new .svg or .png file.")]


@app.command(
    epilog=example(
        "monitor simulate specs/cgd.toml --plot power.svg",
        "monitor simulate specs/cgd.toml --effect 0.35 --control 12 \\",
        "    --accrual-rate 18 --dropout 0.01 --effect-delay 2",
    )
)
def simulate(
    spec: SpecPath,
    effects: Effects = None,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="normal|endpoint|subjects",
            help="A normal Z, the endpoint's own data, or subjects over time. Default: "
            "endpoint, or subjects if an option needs a calendar.",
        ),
    ] = None,
    control: Annotated[
        float | None, typer.Option(help="The control arm's true event rate or median survival.")
    ] = None,
    sd: Sd = None,
    strata: Strata = None,
    explained: Explained = 0.0,
    subjects: Annotated[
        int | None, typer.Option(help="The most that are enrolled. Default: accrual.subjects.")
    ] = None,
    accrual_rate: Annotated[
        float | None,
        typer.Option(
            help="Subjects enrolled in a unit of time, which all times share. Default: the spec's "
            "[accrual], for each month."
        ),
    ] = None,
    dropout: Annotated[
        float,
        typer.Option(help="The share lost in a unit of time (survival), or with no outcome."),
    ] = 0.0,
    effect_delay: Annotated[
        float, typer.Option(help="Survival: the time from entry until treatment acts.")
    ] = 0.0,
    outcome_delay: Annotated[
        float, typer.Option(help="Rates and means: the time from entry to the outcome.")
    ] = 0.0,
    look_at: Annotated[
        list[float] | None,
        typer.Option(
            metavar="TIME",
            help="Look at this time, whatever the information. Repeat it for each look.",
        ),
    ] = None,
    trials: Trials = None,
    seed: Seed = 1,
    workers: Workers = 1,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Power, size and stopping chances over a range of effects."""
    from monitor.endpoints.scenario import Scenario
    from monitor.planning import simulate as planning
    from monitor.reports.planning import simulation
    from monitor.reports.planning_plots import simulation_plot
    from monitor.reports.vega import picture

    check_new(plot, _PICTURES)
    scenario = Scenario(
        model=model,
        control=control,
        sd=sd,
        strata=strata,
        explained=explained,
        subjects=subjects,
        accrual_rate=accrual_rate,
        dropout=dropout,
        effect_delay=effect_delay,
        outcome_delay=outcome_delay,
        look_times=tuple(look_at or ()),
    )
    with progress_bar() as progress:
        effort = planning.Effort(trials, seed, workers, progress)
        found = planning.simulate(spec, effects or (), scenario, effort)
    if plot:
        write_new(plot, picture(simulation_plot(found), plot.suffix.lower()))
    answer(found, as_json, *simulation(found), *_written(plot))


@app.command(
    epilog=example(
        "monitor compare specs/cui-hung-wang.toml specs/proschan-hunsberger.toml",
        "monitor compare specs/bartroff-lai.toml --out test.toml --plot both.png",
    )
)
def compare(
    specs: Annotated[
        list[Path], typer.Argument(metavar="SPEC...", help="Specs that test the same thing.")
    ],
    effects: Effects = None,
    model: Annotated[
        str | None,
        typer.Option(
            metavar="normal|endpoint",
            help="A normal Z, or the endpoint's own data. Default: endpoint.",
        ),
    ] = None,
    control: Annotated[
        float | None, typer.Option(help="The control arm's true event rate.")
    ] = None,
    sd: Sd = None,
    strata: Strata = None,
    explained: Explained = 0.0,
    looks: Annotated[int, typer.Option(help="The most looks of a likelihood-ratio test.")] = 20,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the likelihood-ratio test's spec to a new file."),
    ] = None,
    trials: Trials = None,
    seed: Seed = 1,
    workers: Workers = 1,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Set designs side by side, and against the fixed-sample test.

    An adaptive design is also set against the likelihood-ratio test of Tsiatis and Mehta, which
    has the same null chances of rejecting and of accepting by each size.
    """
    from monitor.endpoints.scenario import Scenario
    from monitor.planning import compare as planning
    from monitor.planning.simulate import Effort
    from monitor.reports.planning import comparison
    from monitor.reports.planning_plots import comparison_plot
    from monitor.reports.vega import picture

    check_new(plot, _PICTURES)
    check_new(out)
    with progress_bar() as progress:
        scenario = Scenario(model=model, control=control, sd=sd, strata=strata, explained=explained)
        effort = Effort(trials, seed, workers, progress)
        found = planning.compare(specs, effects or (), scenario, effort, looks)
    if out:
        write_new(out, _only_test(found).encode())
    if plot:
        write_new(plot, picture(comparison_plot(found), plot.suffix.lower()))
    answer(found, as_json, *comparison(found), *_written(out, plot))


def _only_test(found: "SideBySide") -> str:
    if len(found.dominance) == 1:
        return found.dominance[0].spec
    reasons = "".join(f" {name}: {reason}" for name, reason in found.undefined.items())
    raise Refusal(
        f"--out writes one likelihood-ratio test, and these specs have {len(found.dominance)}. "
        f"Compare one adaptive design at a time, or leave out --out.{reasons}"
    )


def _written(*paths: Path | None) -> list[Block]:
    names = [str(path) for path in paths if path]
    return [GAP, Text(f"Wrote {' and '.join(names)}.")] if names else []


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
    written = f"Wrote {out}." if out else "To lock this design, write its spec with --out."
    answer(found, as_json, *optimum(found), Text(written))


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(":")]
    except ValueError:
        raise Refusal(
            f"--effect takes numbers joined by colons, as in 0.7:2, not '{text}'."
        ) from None
