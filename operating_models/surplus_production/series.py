"""One index in many data sets, as the rule's fit holds it. Arrays are (year, replicate)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import best_log_q, total
from operating_models.parts.batches import quick_log, taken

Floats = NDArray[np.float64]
Columns = NDArray[np.intp]


class Series(NamedTuple):
    """One index in the `rows` that have any of it, relative to its mean.

    In gaps `relative` is one and `seen` is zero. `seen` is None if there are no gaps.
    """

    rows: slice | Columns
    relative: Floats
    seen: Floats | None
    observations: Floats

    @classmethod
    def of(cls, index: Floats) -> "Series":
        """From (year, replicate), with NaN in gaps."""
        seen = index > 0
        years = np.flatnonzero(seen.any(axis=1))
        unbroken = years.size and years[-1] - years[0] < years.size
        rows = slice(years[0], years[-1] + 1) if unbroken else years
        index, seen = np.ascontiguousarray(index[rows]), np.ascontiguousarray(seen[rows])
        if seen.all():
            count = np.full(index.shape[1], float(years.size))
            return cls(rows, index * (count / total(index)), None, count)
        count = total(weights := seen.astype(np.float64))
        relative = index * (count / total(np.where(seen, index, 0)))
        return cls(rows, np.where(seen, relative, 1), weights, count)

    def last_row(self, years: int) -> Columns:
        """The row of each replicate's last observation, or zero if it has none."""
        rows = np.arange(years)[self.rows, None]
        return (rows if self.seen is None else rows * (self.seen > 0)).max(axis=0, initial=0)

    def take(self, columns: Columns) -> "Series":
        return Series(self.rows, *taken(self[1:], columns))

    def errors(self, depletion: Floats) -> Floats:
        """The residuals, which are zero in gaps."""
        errors = quick_log(self.relative / depletion[self.rows])
        errors -= best_log_q(errors, self.seen, self.observations)
        return errors if self.seen is None else errors * self.seen

    def total(self, by_row: Floats) -> Floats:
        """The sum over the years that were seen."""
        return total(by_row) if self.seen is None else total(self.seen, by_row)
