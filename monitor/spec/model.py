"""The whole spec, and the checks that span its tables."""

from datetime import date
from typing import Any, Self

from pydantic import Field, SerializeAsAny, field_validator, model_validator

from monitor.spec.base import Positive, SpecTable, fold
from monitor.spec.board import Board
from monitor.spec.data import Data
from monitor.spec.designs import Design, design_model, methods
from monitor.spec.endpoint import Endpoint, endpoint_model, endpoint_types
from monitor.spec.transfer import Labs, Safety, SubjectFile


class Identity(SpecTable):
    """What the trial is called."""

    id: str = Field(min_length=1, max_length=80, description="Short name, used in receipts.")
    title: str | None = None

    @field_validator("id")
    @classmethod
    def _fits_a_receipt(cls, name: str) -> str:
        if not name.isprintable() or not name.strip():
            raise ValueError("must be printable text on one line")
        return name.strip()


class Accrual(SpecTable):
    """Planned enrolment, for forecasts and for the chart of accrual against plan."""

    subjects: int = Field(gt=0, le=10**9, description="Subjects to enrol, over all arms.")
    start: date | None = Field(None, description="Planned first entry.")
    end: date | None = Field(None, description="Planned last entry.")

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise ValueError("'end' must come after 'start'")
        return self


class Prior(SpecTable):
    """A normal prior for predictive power. Without one, the prior is flat."""

    mean: float = Field(description="On the scale of `endpoint.alternative`.")
    sd: Positive = Field(description="Of the difference, or of the ratio's logarithm.")


class Comparison(SpecTable):
    """One hypothesis and its test: an endpoint, a population, the arms and a design.

    It is all that data, endpoints and rules are told of a trial.
    """

    trial: Identity
    endpoint: SerializeAsAny[Endpoint]
    design: SerializeAsAny[Design]
    data: Data | None = None
    subjects: SubjectFile | None = None
    accrual: Accrual | None = None
    prior: Prior | None = None

    @field_validator("endpoint", mode="before")
    @classmethod
    def _by_type(cls, given: Any) -> Any:
        """Without a known type, the shared model says all that is wrong."""
        if isinstance(given, dict) and (name := fold(str(given.get("type")))) in endpoint_types():
            return endpoint_model(name).model_validate(given | {"type": name})
        return given

    @field_validator("design", mode="before")
    @classmethod
    def _by_method(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        if "method" not in given:
            raise ValueError(f"'method' is missing. Choose from: {', '.join(methods())}")
        return design_model(fold(str(given["method"]))).model_validate(given)

    @property
    def single_arm(self) -> bool:
        if self.endpoint.arms is not None:
            return self.endpoint.arms == 1
        return self.data is not None and not self.data.names_arms

    @property
    def is_ratio(self) -> bool:
        """Whether effects are ratios, analysed as logarithms."""
        return self.endpoint.is_ratio(self.design.information)

    @property
    def null(self) -> float:
        """The effect under the null hypothesis, in natural units."""
        return float(self.is_ratio) if self.endpoint.null is None else self.endpoint.null

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        endpoint, design = self.endpoint, self.design
        if design.information not in endpoint.units:
            units = " or ".join(f'"{unit}"' for unit in endpoint.units)
            raise ValueError(f"design.information must be {units} for a {endpoint.type} endpoint")
        endpoint.check_design(design.information, self.prior is not None)
        if self.data is not None:
            self._check_data(self.data)
        if self.subjects is not None:
            self.subjects.check_against(self.data)
        self._check_arms()
        self._check_effects()
        design.check_against(endpoint, self.single_arm)
        return self

    def _check_data(self, data: Data) -> None:
        endpoint = self.endpoint
        if not endpoint.reads_files:
            raise ValueError(f"an {endpoint.type} endpoint reads no file. Remove [data]")
        if not data.names_arms:
            data.forbid(["strata", "covariates"], "a single arm")
        elif data.list_columns[1] is None and self.subjects is None:
            raise ValueError("data: 'arm' is missing. Name the column that holds the arm")
        if data.totals is None:
            endpoint.check_columns(data)
        else:
            data.check_totals(endpoint.totals, f"a {endpoint.type} endpoint")

    def _check_arms(self) -> None:
        if self.data is not None and self.data.names_arms == self.single_arm:
            raise ValueError("endpoint.arms disagrees with the arms that [data] names")
        if not self.single_arm:
            return
        remedy = "For two arms, give data.arm, data.control and data.treatment"
        if self.endpoint.needs_two_arms:
            raise ValueError(f"a {self.endpoint.type} endpoint needs two arms. {remedy}")
        if self.endpoint.null is None:
            raise ValueError(f"a single arm needs endpoint.null, its reference value. {remedy}")
        if self.design.allocation != 1:
            raise ValueError("a single arm has no design.allocation. Remove it")

    def _check_effects(self) -> None:
        endpoint = self.endpoint
        effects = {
            "endpoint.null": endpoint.null,
            "endpoint.alternative": endpoint.alternative,
            "prior.mean": self.prior.mean if self.prior else None,
        }
        for key, effect in effects.items():
            if effect is None:
                continue
            if self.is_ratio and effect <= 0:
                raise ValueError(
                    f"{key} is a ratio, so it must be above 0. On that scale, 20% lower is 0.8"
                )
            endpoint.check_effect(key, effect, self.single_arm)
        alternative = endpoint.alternative
        if alternative is not None:
            gain = alternative - self.null
            if (gain if endpoint.better == "higher" else -gain) <= 0:
                scale = "a ratio" if self.is_ratio else "a difference"
                raise ValueError(
                    f"endpoint.alternative ({alternative:g}) must be {endpoint.better} than the "
                    f'null ({self.null:g}), since better = "{endpoint.better}". Both are on '
                    f"the scale of {'the outcome itself' if self.single_arm else scale}"
                )


class Spec(Comparison):
    """A trial's statistical rules."""

    safety: Safety | None = None
    labs: Labs | None = None
    board: Board = Field(default_factory=Board)
