"""The example specs. Each one's opening comment holds the commands of a whole trial."""

import argparse
import shlex
import shutil
from collections.abc import Iterator
from pathlib import Path

from monitor.errors import Refusal
from monitor.record import Record
from monitor.text import did_you_mean
from monitor.trial.workflow import Trial, lock

# Those that the dashboard offers, and the README names.
FEATURED = ("cgd", "bartroff-lai", "cui-hung-wang", "survival")
_COMMAND = "#   monitor "
_CREDITS = "sample_data/README.md"


def examples_folder() -> Path:
    """A wheel carries specs/ and sample_data/ inside the package; a checkout has them beside it."""
    package = Path(__file__).parent
    return package / "examples" if (package / "examples").is_dir() else package.parent


def example_names() -> list[str]:
    specs = (examples_folder() / "specs").glob("*.toml")
    return sorted(spec.stem for spec in specs if _COMMAND in spec.read_text(encoding="utf-8"))


def _parts(name: str) -> tuple[str, str]:
    """An example's opening comment, and the rest."""
    known = example_names()
    if name not in known:
        raise Refusal(f"There is no example '{name}'. {did_you_mean(name, known)}")
    text = (examples_folder() / "specs" / f"{name}.toml").read_text(encoding="utf-8")
    opening, _, rest = text.partition("\n\n")
    return opening, rest


def commands(name: str) -> list[list[str]]:
    """The words after `monitor` in each command of an example."""
    lines = _parts(name)[0].splitlines()
    return [shlex.split(line)[2:] for line in lines if line.startswith(_COMMAND)]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(argument_default=argparse.SUPPRESS)
    parser.add_argument("words", nargs="+")
    for flag in ("--cutoff", "--reason", "--adverse-events"):
        parser.add_argument(flag)
    for flag in ("--z", "--information", "--estimate", "--se"):
        parser.add_argument(flag, type=float)
    for flag in ("--final", "--overrun"):
        parser.add_argument(flag, action="store_true")
    return parser


def _without_story(path: Path) -> bytes:
    """A spec's opening comment tells how its trial went, and the sponsor can read a locked spec."""
    content = path.read_bytes()
    return content.partition(b"\n\n")[2] if path.suffix == ".toml" else content


def replay(name: str, folder: Path) -> Iterator[tuple[list[str], Path, Record]]:
    """Run an example in `folder`, yielding each command, the trial file and the result."""
    (folder / "sample_data").mkdir(parents=True, exist_ok=True)
    shutil.copyfile(examples_folder() / _CREDITS, folder / _CREDITS)
    for command in commands(name):
        for word in command:
            if word.startswith(("specs/", "sample_data/")):
                (folder / word).parent.mkdir(parents=True, exist_ok=True)
                (folder / word).write_bytes(_without_story(examples_folder() / word))
        options = vars(_parser().parse_intermixed_args(command))
        step, *words = options.pop("words")
        if step == "lock":
            path = folder / words[1]
            yield command, path, lock(folder / words[0], path).status()
            continue
        if "adverse_events" in options:
            options["adverse_events"] = folder / options["adverse_events"]
        path = folder / words[0]
        trial = Trial(path)
        method = {"safety": trial.review_safety}.get(step) or getattr(trial, step)
        arguments = words[1:] if step == "decide" else [folder / word for word in words[1:]]
        yield command, path, method(*arguments, **options)


def introduction(name: str) -> str:
    """What the example is, and whose its data are."""
    return " ".join(
        line.lstrip("# ") for line in _parts(name)[0].partition("\n#\n")[0].splitlines()
    )


def template(name: str) -> str:
    """An example without its story and its commands."""
    return (
        f"# Started from the example '{name}'. Check it with `monitor design`.\n\n{_parts(name)[1]}"
    )
