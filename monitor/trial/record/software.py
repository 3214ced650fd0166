"""Which software made an entry."""

import hashlib
import platform
from functools import cache
from pathlib import Path

import numpy as np
import scipy

from monitor.version import __version__


@cache
def software() -> dict[str, str]:
    """`source` is a hash of the package's code, so it tells apart builds of one version."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    names = sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py"))
    for name in names:
        if not name.startswith("examples/"):
            digest.update(name.encode() + b"\0" + (package / name).read_bytes())
    return {
        "trial-monitor": __version__,
        "source": digest.hexdigest(),
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
    }
