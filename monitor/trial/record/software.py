"""Which software made an entry. Only under the very same can a result that differs be a forgery."""

import hashlib
import platform
import sys
from functools import cache
from importlib import metadata
from pathlib import Path

from monitor.version import __version__

# All that read a file or compute.
_LIBRARIES = ("numpy", "scipy", "pydantic", "pandas", "pyarrow", "pyreadstat", "python-calamine")


@cache
def software() -> dict[str, str]:
    """`source` is a hash of the package's code and wording, so it tells builds apart."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    sources = (path for path in package.rglob("*") if path.suffix in (".py", ".toml"))
    for name in sorted(path.relative_to(package).as_posix() for path in sources):
        if not name.startswith("examples/"):
            digest.update(name.encode() + b"\0" + (package / name).read_bytes())
    return {
        "trial-monitor": __version__,
        "source": digest.hexdigest(),
        "python": platform.python_version(),
        "system": f"{sys.platform} {platform.machine()}",
        **{name: _version(name) for name in _LIBRARIES},
    }


def _version(library: str) -> str:
    """Without importing it, since a look imports only the readers that it needs."""
    try:
        return sys.modules[library].__version__
    except (KeyError, AttributeError):
        try:
            return metadata.version(library)
        except metadata.PackageNotFoundError:
            return "absent"
