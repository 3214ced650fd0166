"""Runs a reader in a process of its own.

The readers of binary formats are C, C++ and Rust, and a damaged file can crash or hang them.
Here that ends in a refusal, where it would otherwise end a look or a dashboard.
"""

import importlib
import os
import pickle
import subprocess
import sys

from monitor.data.table import DataTable, Request
from monitor.errors import DataError

_DAMAGED = "is damaged, cut short, or not a table that can be read. Export it again, or as CSV."
# Many times what a sound file takes.
_SECONDS, _SECONDS_PER_BYTE = 120, 2e-5


def read(module: str, request: Request) -> DataTable:
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", f"import {__name__} as child; child.serve()"],
            input=pickle.dumps((module, request)),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            timeout=_SECONDS + _SECONDS_PER_BYTE * len(request.source.content),
            check=True,
        )
    except subprocess.SubprocessError:
        raise request.unreadable(_DAMAGED) from None
    except OSError as error:
        raise request.unreadable(f"needs a second process, which did not start: {error}.") from None
    answer = pickle.loads(done.stdout)
    if isinstance(answer, DataError):
        raise answer
    kind, fields, reading, findings = answer
    request.reading.update(reading)
    request.findings.problems[:] = findings.problems
    request.findings.warnings[:] = findings.warnings
    return kind(request=request, **fields)


def serve() -> None:
    """The child's side: a request on stdin, and what was read, or a refusal, on stdout."""
    module, request = pickle.load(sys.stdin.buffer)
    # What a library prints must not mix with the answer.
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    answer: object
    try:
        table = importlib.import_module(module).read(request)
        # The request holds the file, which need not travel back.
        fields = {name: value for name, value in vars(table).items() if name != "request"}
        answer = type(table), fields, request.reading, request.findings
    except DataError as refusal:
        answer = refusal
    except ImportError as error:
        answer = request.unreadable(f"needs {error.name}, which did not load. Install it again.")
    with out:
        pickle.dump(answer, out)
