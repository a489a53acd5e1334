"""What a rule sees."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError, suggestion
from mse._study.management import Management
from mse.modelling import Noise, StockData

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Observations:
    """What a manager knows when setting the TAC for `year`, in every replicate at once.

    `catch` (as reported) and each of `indices` are read-only (replicate, year) arrays. They start
    with the real data, end at the last year that is available, and hold NaN in gaps. `last_tac` is
    by replicate. `state` is the rule's own, and is kept between years; its arrays have the
    replicate axis first.
    """

    year: int
    last_tac: Floats
    catch: Floats
    catch_years: NDArray[np.int64]
    indices: Mapping[str, Floats]
    index_years: NDArray[np.int64]
    state: dict[str, Any] = field(default_factory=dict)
    _noise: Noise | None = field(default=None, repr=False)
    _errors: list[str] = field(default_factory=list, repr=False)

    def __post_init__(self) -> None:
        for name in ("last_tac", "catch", "catch_years", "index_years"):
            object.__setattr__(self, name, _read_only(getattr(self, name)))
        indices = {name: _read_only(index) for name, index in self.indices.items()}
        object.__setattr__(self, "indices", MappingProxyType(indices))

    @property
    def index(self) -> Floats:
        """The first series."""
        return self.series(None)

    def series(self, name: str | None) -> Floats:
        """The index of that name, or the first one."""
        if not self.indices:
            raise InputError("the rule needs an index, but [data] has no indices.")
        if name is not None and name not in self.indices:
            raise InputError(f"there is no index '{name}'. {suggestion(name, self.indices)}")
        return self.indices[next(iter(self.indices)) if name is None else name]

    def recent_mean(self, years: int, series: str | None = None, *, skip: int = 0) -> Floats:
        """The mean index over the last `years` calendar years, before the last `skip`.

        Missing values drop out. It is NaN where all are missing.
        """
        by_year = self.series(series).T
        end = max(len(by_year) - skip, 0)
        window = by_year[max(end - years, 0) : end]
        with np.errstate(invalid="ignore"):
            mean = window.sum(axis=0) / len(window)
            if np.isnan(mean).any():
                return np.nansum(window, axis=0) / (~np.isnan(window)).sum(axis=0)
        return mean

    def normal(self, stream: str = "") -> Floats:
        """A reproducible standard normal draw by replicate, for this year and `stream`."""
        return self._streams().normal(stream, 1)[0].reshape(np.shape(self.last_tac))

    def uniform(self, stream: str = "") -> Floats:
        """A reproducible uniform draw by replicate, for this year and `stream`."""
        return self._streams().uniform(stream, 1)[0].reshape(np.shape(self.last_tac))

    def explain_failure(self, reason: str) -> None:
        """Say why the rule is about to return NaN. The first reason goes into the warning."""
        self._errors.append(reason)

    def _streams(self) -> Noise:
        noise = self._noise or Noise((0,), 0, np.size(self.last_tac))
        return noise.branch("rule", int(self.year))


def failures(obs: Observations) -> list[str]:
    """Why the rule failed on these observations, as far as is known."""
    return obs._errors  # noqa: SLF001


def part(obs: Observations, rows: slice | int, state: dict[str, Any]) -> Observations:
    """Some of the replicates or, given one row, that one without a replicate axis."""
    noise = obs._noise or Noise((0,), 0, len(obs.last_tac))  # noqa: SLF001
    start, stop = (rows.start, rows.stop) if isinstance(rows, slice) else (rows, rows + 1)
    return replace(
        obs,
        last_tac=obs.last_tac[rows],
        catch=obs.catch[rows],
        indices={name: index[rows] for name, index in obs.indices.items()},
        state=state,
        _noise=replace(noise, start=noise.start + start, stop=noise.start + stop),
    )


def index_record(data: StockData) -> tuple[NDArray[np.int64], dict[str, Floats]]:
    """The real indices from their first year to the last catch year, and those years."""
    if "indices" not in data.tables:
        return data.years[:0], {}
    table = data.tables["indices"]
    first = table.years[~np.isnan(table.values).all(axis=1)][0]
    years = np.arange(first, max(data.years[-1], table.years[-1]) + 1)
    return years, {name: table.over(years).column(name) for name in table.columns}


def real_observations(
    catches: StockData, indexed: StockData, management: Management, seed: int = 0
) -> Observations:
    """The real data, as one replicate, for the TAC of the year after the last catch."""
    year = int(catches.years[-1]) + 1
    index_years, indices = index_record(indexed)
    available = index_years <= year - management.data_lag
    last_tac = catches.reported_catch[-1] if management.last_tac is None else management.last_tac
    return Observations(
        year,
        np.array([last_tac], dtype=np.float64),
        catches.reported_catch[None],
        catches.years,
        {name: index[None, available] for name, index in indices.items()},
        index_years[available],
        _noise=Noise((seed,), 0, 1),
    )


def _read_only(array: Any) -> Any:
    if isinstance(array, float | int):
        return array
    view = np.asarray(array).view()
    view.setflags(write=False)
    return view
