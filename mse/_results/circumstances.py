"""The protocol for exceptional circumstances, applied alike to real data and simulated futures."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._simulation.observations import Floats
from mse._study.circumstances import REPORTED_CATCH, Protocol

if TYPE_CHECKING:
    import xarray as xr

CATCH_MARGIN = 0.05
"""Widens the range of catches, which is one value if the TAC was simulated as taken exactly."""

Flags = NDArray[np.bool_]


class Comparison(NamedTuple):
    """`percentile` is the share of simulated values below the one observed, as a percentage.

    `in_a_row` counts the values of the series that have strayed, up to and including this one.
    """

    series: str
    year: int
    observed: float
    lower: float
    median: float
    upper: float
    percentile: float
    verdict: str
    in_a_row: int


class OrdinaryRange(NamedTuple):
    """Of one series, by year. It is NaN where nothing was simulated.

    A value is `awaited` if it was simulated at least `level` of the time.
    """

    lower: Floats
    median: Floats
    upper: Floats
    awaited: Flags

    @classmethod
    def of(cls, series: str, simulated: Floats, weights: Floats, level: float) -> "OrdinaryRange":
        """`simulated` is (replicate, year), and the replicates' `weights` sum to one."""
        known, shares = ~np.isnan(simulated), [(1 - level) / 2, 0.5, (1 + level) / 2]
        ends = np.full((3, simulated.shape[1]), np.nan)
        for year in np.flatnonzero(known.any(axis=0)):
            values, own = simulated[known[:, year], year], weights[known[:, year]]
            ends[:, year] = np.quantile(values, shares, weights=own, method="inverted_cdf")
        margin = CATCH_MARGIN if series == REPORTED_CATCH else 0
        return cls(
            ends[0] * (1 - margin), ends[1], ends[2] * (1 + margin), weights @ known >= level
        )

    def outside(self, values: Floats) -> Flags:
        return (values < self.lower) | (values > self.upper)

    def checked(self, values: Floats, due: Flags) -> Flags:
        """Where there is a range, and a value either is there or should be."""
        return ~np.isnan(self.median) & (~np.isnan(values) | (self.awaited & due))

    def in_a_row(self, values: Floats, due: Flags) -> NDArray[np.int64]:
        """Along the last axis, how many values running have been outside the range or missing.

        A year that is not checked, such as one between surveys, neither adds to a run nor ends it.
        """
        checked = self.checked(values, due)
        strays = checked & (self.outside(values) | np.isnan(values))
        so_far = strays.cumsum(axis=-1)
        return so_far - np.maximum.accumulate(np.where(checked & ~strays, so_far, 0), axis=-1)

    def alarmed(self, values: Floats, due: Flags, protocol: Protocol) -> Flags:
        """Whether the values up to each year make circumstances exceptional."""
        met = self.in_a_row(values, due) >= protocol.years_in_a_row
        return np.logical_or.accumulate(met, axis=-1)


def evaluated_protocol(study: Mapping[str, Any]) -> Protocol:
    """That of a stored study. One that has none was evaluated with the defaults."""
    return Protocol(**study.get("circumstances", {}))


@dataclass(frozen=True, eq=False)
class SimulatedData:
    """What a run says that managers would observe. Models are known by their place along `om`."""

    future: "xr.Dataset"
    past: "xr.Dataset"
    _real: dict[tuple[str, int], Floats] = field(default_factory=dict)

    @cached_property
    def years(self) -> NDArray[np.int64]:
        """The past is among them, since its last indices may not have been due at the time."""
        return np.concatenate([self.past.year.values, self.future.year.values])

    @cached_property
    def indices(self) -> list[str]:
        return self.future.series.values.tolist() if "series" in self.future.coords else []

    def real(self, index: str, om: int) -> Floats:
        """By past year, the values that a model was given. They are the same in all replicates."""
        if (index, om) not in self._real:
            two = self._read(self.past, "observed_index", om, 2, series=self.indices.index(index))
            self._real[index, om] = np.where(two[0] == two[-1], two[0], np.nan)
        return self._real[index, om]

    def log_ratios(self, index: str, om: int, today: Floats) -> Floats:
        """Of `today`'s index over a model's own, in the past years that both have."""
        with np.errstate(all="ignore"):  # A zero says nothing of the scale.
            ratios = np.log(today / self.real(index, om))
        return ratios[np.isfinite(ratios)]

    def values(
        self, series: str, procedure: str, counts: Mapping[int, int], today: Floats | None
    ) -> Floats:
        """(replicate, year), for the first `counts` of each model. NaN where none was simulated.

        A standardised index has an arbitrary scale, so each model's is put on that of `today`,
        which is by past year.
        """
        under = {"procedure": self.future.indexes["procedure"].get_loc(procedure)}
        pieces = []
        for om, count in counts.items():
            if series == REPORTED_CATCH:
                after = self._read(self.future, "catch", om, count, **under)
                after = after - self._read(self.future, "unreported_catch", om, count, **under)
                before, scale = np.full((len(after), self.past.sizes["year"]), np.nan), 1.0
            else:
                own = {"series": self.indices.index(series)}
                after = self._read(self.future, "observed_index", om, count, **under, **own)
                before = self._read(self.past, "observed_index", om, count, **own)
                before = np.where(np.isnan(self.real(series, om)), before, np.nan)
                ratios = np.empty(0) if today is None else self.log_ratios(series, om, today)
                scale = np.exp(ratios.mean()) if ratios.size else 1.0
            pieces.append(np.hstack([before, after]) * scale)
        return np.concatenate(pieces)

    @staticmethod
    def _read(group: "xr.Dataset", name: str, om: int, count: int, **places: Any) -> Floats:
        return group.variables[name].isel(om=om, replicate=slice(count), **places).values
