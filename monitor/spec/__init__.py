"""The protocol spec: pydantic models over TOML."""

from monitor.spec.model import Comparison, Spec
from monitor.spec.parsing import parse_spec, read_spec

__all__ = ["Comparison", "Spec", "parse_spec", "read_spec"]
