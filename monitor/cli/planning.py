"""The commands that judge a design before it is locked."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.lengthy import check_new, progress_bar
from monitor.cli.options import SpecPath
from monitor.cli.output import AsJson, example, print_json, say, table, warn
from monitor.errors import Refusal
from monitor.files import write_new

if TYPE_CHECKING:
    from monitor.planning.compare import SideBySide
    from monitor.planning.simulate import Simulation

app = typer.Typer()

_PICTURES = (".svg", ".png")
_ERRORS = "Monte Carlo standard errors are in brackets."

Effects = Annotated[
    list[float] | None,
    typer.Option(
        "--effect",
        metavar="EFFECT",
        help="A true effect, in the units of endpoint.alternative. Repeat it for more. Default: "
        "from -0.5 to 2 times the design effect.",
    ),
]
Sd = Annotated[float | None, typer.Option(help="The outcome's true SD. Default: the spec's.")]
Trials = Annotated[
    int | None,
    typer.Option(
        help="Simulate this many for each effect, even where integration is possible. Default "
        "where it is not: 100,000, or 10,000 at subject level."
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
            help="A normal Z, the endpoint's own data, or subjects over time. Default: the first "
            "that serves the design and the other options.",
        ),
    ] = None,
    control: Annotated[
        float | None, typer.Option(help="The control arm's true event rate or median survival.")
    ] = None,
    sd: Sd = None,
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
    from monitor.planning import simulate as planning
    from monitor.planning.truth import Truth

    check_new(plot, _PICTURES)
    truth = Truth(
        model=model,
        control=control,
        sd=sd,
        subjects=subjects,
        accrual_rate=accrual_rate,
        dropout=dropout,
        effect_delay=effect_delay,
        outcome_delay=outcome_delay,
        look_times=tuple(look_at or ()),
    )
    with progress_bar() as progress:
        effort = planning.Effort(trials, seed, workers, progress)
        found = planning.simulate(spec, effects or (), truth, effort)
    if plot:
        from monitor.reports.planning_plots import picture, simulation_plot

        write_new(plot, picture(simulation_plot(found), plot.suffix.lower()))
    if as_json:
        print_json(found)
    else:
        _show_simulation(found)
        _show_written(plot)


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
            help="A normal Z, or the endpoint's own data. Default: the first that serves all.",
        ),
    ] = None,
    control: Annotated[
        float | None, typer.Option(help="The control arm's true event rate.")
    ] = None,
    sd: Sd = None,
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
    from monitor.planning import compare as planning
    from monitor.planning.simulate import Effort
    from monitor.planning.truth import Truth

    check_new(plot, _PICTURES)
    check_new(out)
    with progress_bar() as progress:
        truth = Truth(model=model, control=control, sd=sd)
        effort = Effort(trials, seed, workers, progress)
        found = planning.compare(specs, effects or (), truth, effort, looks)
    if out:
        write_new(out, _only_test(found).encode())
    if plot:
        from monitor.reports.planning_plots import comparison_plot, picture

        write_new(plot, picture(comparison_plot(found), plot.suffix.lower()))
    if as_json:
        print_json(found)
    else:
        _show_comparison(found)
        _show_written(out, plot)


def _only_test(found: "SideBySide") -> str:
    if len(found.dominance) == 1:
        return found.dominance[0].spec
    reasons = "".join(f" {name}: {reason}" for name, reason in found.undefined.items())
    raise Refusal(
        f"--out writes one likelihood-ratio test, and these specs have {len(found.dominance)}. "
        f"Compare one adaptive design at a time, or leave out --out.{reasons}"
    )


def _show_simulation(found: "Simulation") -> None:
    from monitor.reports import planning

    say(f"{found.trial}: {found.method} design", "bold")
    say(found.hypothesis.statement)
    how = f"Computed by {planning.computed_by(found)}, with every recommendation obeyed."
    say(f"{found.assumptions} {how} {_ERRORS if found.trials else ''}")
    for content in planning.simulation_tables(found):
        table(content)
    if found.warnings:
        say()
    warn(found.warnings)


def _show_comparison(found: "SideBySide") -> None:
    from monitor.reports import numbers, planning

    first, simulated = found.designs[0], any(one.trials for one in found.designs)
    say(f"Designs compared, by the true {first.hypothesis.effect}", "bold")
    say(f"{first.name}: {first.hypothesis.statement}")
    say(
        f"{first.assumptions} Every recommendation is obeyed. The fixed-sample test has size "
        f"{numbers.amount(found.fixed_information)}, for {found.fixed_power:.1%} power at "
        f"{found.design_effect:.4g} by the normal formula. {_ERRORS if simulated else ''}"
    )
    for content in planning.comparison_tables(found):
        table(content)
    for pair in found.dominance:
        table(planning.dominance_table(found, pair))
        say()
        say(" ".join(pair.notes))
    warn(f"{one.name}: {warning}" for one in found.designs for warning in one.warnings)


def _show_written(*paths: Path | None) -> None:
    if any(paths):
        say()
        say(f"Wrote {' and '.join(str(path) for path in paths if path)}.")
