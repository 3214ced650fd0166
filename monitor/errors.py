"""The ways in which the product says no."""

from monitor.notice import FrontEnd, Notice


class _Explained(Exception):
    """Text will do only where every front end would say the same, as of a key or a cell."""

    def __init__(self, said: Notice | str) -> None:
        super().__init__(said)
        self.said = said

    def words(self, front_end: FrontEnd) -> str:
        return self.said if isinstance(self.said, str) else self.said.words(front_end)


class Refusal(_Explained):
    """A request that cannot be met. The message gives the cause, the place and the remedy."""


class SpecError(Refusal):
    """The spec is not valid, or describes a design that does not exist."""


class DataError(Refusal):
    """The data cannot be read, are wrong, or do not yield a statistic."""


class TrialFileError(Refusal):
    """The trial file is missing, damaged, too new, or cannot be written."""


class DamagedTrial(TrialFileError):
    """The trial file is not as it was written. `entry` is the first entry that is wrong."""

    def __init__(self, problem: Notice, entry: int | None = None) -> None:
        super().__init__(Notice("trial_damaged", problem=str(problem)))
        self.problem, self.entry = problem, entry


class Undefined(_Explained):
    """A quantity has no valid value. It is reported as null, with this message as the reason."""
