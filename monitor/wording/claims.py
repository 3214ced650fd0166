"""What crossing a bound shows. Only a test against no effect shows efficacy, or harm."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from monitor.endpoints.doubts import conceded
from monitor.notice import Notice
from monitor.spec import Comparison

Aim: TypeAlias = Literal["superiority", "non_inferiority", "superiority_by_margin", "reference"]


def aim_of(comparison: Comparison) -> Aim:
    if comparison.single_arm:
        return "reference"
    if comparison.null == float(comparison.is_ratio):
        return "superiority"
    return "non_inferiority" if conceded(comparison) > 0 else "superiority_by_margin"


@dataclass(frozen=True)
class Claim:
    """The words for one hypothesis."""

    # What the efficacy and the harm bound show, as nouns, and as a table's headings.
    success: str
    failure: str
    headings: dict[str, str]
    # What Z is measured against, and which way it runs.
    against: str
    direction: str
    # A sentence on what a success does and does not show.
    meaning: str
    # By recommendation, where the usual ones would mislead: at an interim look, and at the last.
    interim: dict[str, Notice]
    last: dict[str, Notice]

    def name(self, kind: str) -> str:
        """A bound's or a recommendation's name, in lower case."""
        return self.headings.get(kind, kind.replace("_", " ")).lower()


def claim(aim: Aim | None, null: float) -> Claim:
    margin, reference = f"the margin of {null:g}", f"the reference value of {null:g}"
    match aim:
        case "non_inferiority":
            return Claim(
                success=f"non-inferiority (margin {null:g})",
                failure=f"inferiority (margin {null:g})",
                headings={"efficacy": "Non-inferior", "harm": "Inferior"},
                against=margin,
                direction=f"above 0 is within {margin}",
                meaning="Success shows non-inferiority, not that treatment is better.",
                interim={
                    "efficacy": Notice("recommends_non_inferior", null=null),
                    "futility": Notice("recommends_futility_within_margin", null=null),
                    "harm": Notice("recommends_inferior", null=null),
                },
                last={
                    "efficacy": Notice("ends_non_inferior", null=null),
                    "not_significant": Notice("ends_not_non_inferior", null=null),
                    "harm": Notice("ends_inferior", null=null),
                },
            )
        case "superiority_by_margin":
            return Claim(
                success=f"superiority by {margin}",
                failure=f"falling short of {margin}",
                headings={"efficacy": "Past margin", "harm": "Short of margin"},
                against=margin,
                direction=f"above 0 is better than {margin}",
                meaning="Success shows superiority by more than the margin.",
                interim={
                    "efficacy": Notice("recommends_past_margin", null=null),
                    "futility": Notice("recommends_futility_past_margin", null=null),
                    "harm": Notice("recommends_short_of_margin", null=null),
                },
                last={
                    "efficacy": Notice("ends_past_margin", null=null),
                    "not_significant": Notice("ends_not_past_margin", null=null),
                    "harm": Notice("ends_short_of_margin", null=null),
                },
            )
        case "reference":
            return Claim(
                success=f"a result better than {null:g}",
                failure=f"a result worse than {null:g}",
                headings={"efficacy": "Better", "harm": "Worse"},
                against=reference,
                direction=f"above 0 is better than {null:g}",
                meaning="Success shows a result better than that reference value, with no control.",
                interim={
                    "efficacy": Notice("recommends_above_reference", null=null),
                    "futility": Notice("recommends_futility_of_one_arm", null=null),
                    "harm": Notice("recommends_below_reference", null=null),
                },
                last={
                    "efficacy": Notice("ends_above_reference", null=null),
                    "not_significant": Notice("ends_not_above_reference", null=null),
                    "harm": Notice("ends_below_reference", null=null),
                },
            )
    return Claim(
        success="efficacy",
        failure="harm",
        headings={"efficacy": "Efficacy", "harm": "Harm"},
        against="the null",
        direction="higher favours treatment",
        meaning="",
        interim={},
        last={},
    )
