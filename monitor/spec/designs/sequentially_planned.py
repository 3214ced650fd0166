"""A decision table, in which each look's Z sets the size of the next (Schmitz's tests)."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from monitor.spec.base import SpecTable
from monitor.spec.bounds import Z
from monitor.spec.designs import Design

Fraction = Annotated[float, Field(ge=1e-4, le=1)]
# Closer looks would need too many quadrature points, and could hardly be told apart in a trial.
_LEAST_STAGE = 5e-4


class Row(SpecTable):
    """One possible look. A row without `next` ends the trial."""

    look: int = Field(ge=1, le=100)
    fraction: Fraction = Field(description="The look's share of `max_information`.")
    futility: Z | None = Field(None, description="Stop at or below this Z. It binds.")
    efficacy: Z = Field(description="Reject at or above this Z.")
    switch: list[Z] = Field([], description="The Zs from which the next of `next` applies.")
    next: list[Fraction] = Field([], description="The next look's fraction, by rising Z.")

    @model_validator(mode="after")
    def _covers_every_z(self) -> Self:
        if not self.next:
            if self.futility is not None or self.switch:
                raise ValueError("a row without 'next' ends the trial, and takes only 'efficacy'")
            return self
        if self.futility is None:
            raise ValueError("a row with 'next' needs 'futility'. For no stop, write -40")
        if len(self.switch) != len(self.next) - 1:
            raise ValueError("give one 'switch' between each two values of 'next'")
        if any(upper <= lower for lower, upper in pairwise(self.cuts)):
            raise ValueError("'futility', each 'switch' and 'efficacy' must rise in that order")
        if min(self.next) < self.fraction + _LEAST_STAGE:
            raise ValueError(f"each of 'next' must exceed 'fraction' by {_LEAST_STAGE:g} or more")
        return self

    @property
    def cuts(self) -> tuple[float, ...]:
        lower = () if self.futility is None else (self.futility,)
        return (*lower, *self.switch, self.efficacy)


class SequentiallyPlannedDesign(Design):
    """An adaptive design given in full, such as `monitor optimize` writes."""

    method: Literal["sequentially-planned"]
    table: list[Row] = Field(min_length=1, max_length=2000)

    @model_validator(mode="after")
    def _rows_join_up(self) -> Self:
        if self.sides != 1:
            raise ValueError("a decision table is one-sided. Set sides = 1, and halve 'alpha'")
        rows = [(row.look, row.fraction) for row in self.table]
        firsts = [row for row in rows if row[0] == 1]
        if len(firsts) != 1:
            raise ValueError("'table' needs exactly one row with look = 1")
        wanted = {*firsts, *((row.look + 1, later) for row in self.table for later in row.next)}
        faults = {
            "has two rows for {}. Remove one": {row for row in rows if rows.count(row) > 1},
            "has no row for {}, which a 'next' names. Add it": wanted - set(rows),
            "has a row for {}, which no 'next' names. Remove it": set(rows) - wanted,
        }
        for message, places in faults.items():
            if places:
                look, fraction = min(places)
                raise ValueError("'table' " + message.format(f"look {look} at {fraction:g}"))
        if max(row.fraction for row in self.table) != 1:
            raise ValueError("the largest 'fraction' in 'table' must be 1")
        return self


MODEL = SequentiallyPlannedDesign
