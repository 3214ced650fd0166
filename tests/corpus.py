"""The stored trials of each released format. tests/fixtures/README.md says what they hold."""

import json
import tarfile
from functools import cache

from tests.support import ROOT

ARCHIVES = sorted((ROOT / "tests" / "fixtures").glob("format-*.tar.xz"))


@cache
def _members():
    found = {}
    for path in ARCHIVES:
        with tarfile.open(path) as archive:
            files = (member for member in archive if member.isfile())
            stem = path.name.removesuffix(".tar.xz")
            found |= {f"{stem}/{file.name}": archive.extractfile(file).read() for file in files}
    return found


def names():
    """Such as "format-1/example-cgd"."""
    return [name.removesuffix(".trial") for name in _members() if name.endswith(".trial")]


def shown(name):
    """What the release that wrote a trial showed of it, and how that release finished it."""
    return json.loads(_members()[f"{name}.json"])


def unpack(name, folder):
    """A copy of the trial in `folder`, beside the files that finish it."""
    corpus, _, trial = name.partition("/")
    words = {word for step in shown(name)["finish"] for word in step["command"]}
    for word in words:
        if word.startswith("inputs/"):
            (folder / "inputs").mkdir(exist_ok=True)
            (folder / word).write_bytes(_members()[f"{corpus}/{word}"])
    path = folder / f"{trial}.trial"
    path.write_bytes(_members()[f"{name}.trial"])
    return path
