"""The table [circumstances]: when new data call for a second look at a procedure."""

from collections.abc import Iterable

from pydantic import Field

from mse._study.management import Count
from mse.modelling import Settings
from mse.modelling._changes import Names

REPORTED_CATCH = "catch"
"""What `series` may name besides the indices."""


class Protocol(Settings):
    """Circumstances are exceptional once a series has strayed for `years_in_a_row`.

    A value strays if it is outside the central `level` of those simulated, or is due and missing.
    """

    series: Names | None = Field(None, min_length=1, description="default: all, and the catch")
    level: float = Field(0.95, gt=0, lt=1, description="the share of simulated values in range")
    years_in_a_row: Count = Field(1, ge=1)

    def watched(self, indices: Iterable[str]) -> list[str]:
        """Those of these indices and the catch that it covers."""
        every = dict.fromkeys([*indices, REPORTED_CATCH])
        return [name for name in every if self.series is None or name in self.series]

    @property
    def fewest_replicates(self) -> int:
        """Enough to have one in each tail."""
        return round(2 / (1 - self.level))

    @property
    def range_in_words(self) -> str:
        return f"{self.level * 100:g}% range"

    def in_words(self, indices: Iterable[str]) -> str:
        """What makes circumstances exceptional, as a clause."""
        names = ["the reported catch" if n == REPORTED_CATCH else n for n in self.watched(indices)]
        either = " or ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "a series"
        when = f"{self.years_in_a_row} years in a row" if self.years_in_a_row > 1 else "any year"
        return (
            f"{either} lies outside the central {self.range_in_words} of its simulations in {when}"
        )
