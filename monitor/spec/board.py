"""The [board] table: what the open session shows, and what must be signed."""

from typing import Any, Literal

from pydantic import Field, field_validator

from monitor.spec.base import SpecTable, fold

Role = Literal["statistician", "board", "sponsor", "auditor"]


class Board(SpecTable):
    """Rules of the board's charter that the product enforces."""

    open_outcomes: bool = Field(False, description="Show pooled outcomes in the open session.")
    sign_lock: list[Role] = Field(
        [], description="Roles that must sign the lock, and each amendment, before the next look."
    )
    sign_decisions: list[Literal["statistician", "board"]] = Field(
        [], description="Roles that must sign each decision before the next look."
    )

    @field_validator("sign_lock", "sign_decisions", mode="before")
    @classmethod
    def _any_case(cls, roles: Any) -> Any:
        return [fold(str(role)) for role in roles] if isinstance(roles, list) else roles
