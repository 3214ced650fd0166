"""From a spec file to a `Spec`, with errors that name the key and the remedy."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from monitor.errors import SpecError
from monitor.notice import Notice
from monitor.spec.model import Spec
from monitor.text import marked_encoding

MAX_BYTES = 8 * 2**20


def read_spec(path: str | os.PathLike[str]) -> tuple[Spec, str]:
    """The spec in a file, and its text."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SpecError(f"Cannot read the spec {path}: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise SpecError(f"{path} is over {MAX_BYTES >> 20} MB, too large to be a spec.")
    text = _decode(content, str(path))
    return parse_spec(text, str(path)), text


def parse_spec(text: str, name: str = "The spec") -> Spec:
    return build_spec(_tables(text, name), name)


def build_spec(tables: Mapping[str, Any], name: str = "The spec") -> Spec:
    try:
        return Spec.model_validate(dict(tables))
    except ValidationError as error:
        problems = dict.fromkeys(_describe(problem) for problem in error.errors())
        raise SpecError("\n  ".join([f"{name} is not valid:", *problems])) from None


def _tables(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise SpecError(
            f"{name} is not valid TOML: {error}. Text goes in straight double quotes, and numbers "
            "take a decimal point."
        ) from None


def _decode(content: bytes, name: str) -> str:
    try:
        text = content.decode(marked_encoding(content) or "utf-8")
    except UnicodeDecodeError as error:
        # The code page cannot be known, which is harmless only if it touches comments alone.
        text = content.decode("cp1252", errors="replace")
        if not repr(_tables(text, name)).isascii():
            line = content.count(b"\n", 0, error.start) + 1
            raise SpecError(f"{name} is not UTF-8 (see line {line}). Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _describe(problem: Mapping[str, Any]) -> str:
    key = ""
    for part in problem["loc"]:
        if isinstance(part, int):
            key += f" (value {part + 1})"
        elif part.isidentifier() and part not in ("str", "int", "float", "bool"):
            key += f".{part}" if key else part  # other parts name a branch of a union
    match problem["type"]:
        case "missing":
            message = str(Notice("spec_key_missing"))
        case "value_error":
            message = str(problem["ctx"]["error"])
        case "model_type":
            message = f"must be a table of keys, not {problem['input']!r}"
        case _:
            message = f"{problem['msg'].replace('Input should', 'must')}, not {problem['input']!r}"
    ending = "" if message.endswith((".", "?")) else "."
    return f"{key}: {message}{ending}" if key else f"{message}{ending}"
