"""What a rule sees."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse._base.errors import InputError, suggestion
from mse._simulation.assessed import StockEstimate
from mse._simulation.lengths import Lengths
from mse.modelling import CATCH_AT_AGE, Ages, Biology, Noise

Floats = NDArray[np.float64]


class Context(NamedTuple):
    """What the engine keeps with the observations.

    `due` has, by index, how many of the last years are not yet due, and the years between values.
    `waived` marks, by replicate, where the rule has lifted the limits on change.
    `fleets` are those that it may set TACs for; None if they are not known.
    """

    first_year: int | None = None
    due: Mapping[str, tuple[int, int]] = {}
    reopening_tac: float | None = None
    waived: NDArray[np.bool_] | None = None
    assessment: StockEstimate | None = None
    catch_at_length: Lengths | None = None
    fleet_catch: Mapping[str, Floats] | None = None
    fleets: tuple[str, ...] | None = ()
    quota: str | None = None
    catch_at_age: Mapping[str, Ages] | None = None
    surveys_at_age: Mapping[str, Ages] | None = None
    biology: tuple[Biology | None] | None = None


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
    _context: Context = field(default_factory=Context, repr=False)

    def __post_init__(self) -> None:
        for name in ("last_tac", "catch", "catch_years", "index_years"):
            object.__setattr__(self, name, _read_only(getattr(self, name)))
        indices = {name: _read_only(index) for name, index in self.indices.items()}
        object.__setattr__(self, "indices", MappingProxyType(indices))

    @property
    def index(self) -> Floats:
        """The first series."""
        return self.series(None)

    @property
    def first_year(self) -> int:
        """The year of the procedure's first decision, for what is fixed at first use."""
        return min(self._context.first_year or self.year, self.year)

    @property
    def assessment(self) -> StockEstimate:
        """An estimate of the stock at the start of `year`."""
        return _asked_for(self._context.assessment, "assessment")

    @property
    def catch_at_length(self) -> Lengths:
        """The lengths of the catch."""
        return _asked_for(self._context.catch_at_length, "catch_at_length")

    @property
    def fleet_catch(self) -> Mapping[str, Floats]:
        """Each fleet's part of `catch`, by name."""
        by_name = _asked_for(self._context.fleet_catch, "fleet_catch")
        return MappingProxyType({name: _read_only(catch) for name, catch in by_name.items()})

    @property
    def catch_at_age(self) -> Ages:
        """The ages of the reported catch."""
        return _in_view(_asked_for(self._context.catch_at_age, CATCH_AT_AGE)[CATCH_AT_AGE])

    @property
    def surveys_at_age(self) -> Mapping[str, Ages]:
        """The ages of each index that has them, by name."""
        by_name = _asked_for(self._context.surveys_at_age, "surveys_at_age")
        return MappingProxyType({name: _in_view(ages) for name, ages in by_name.items()})

    @property
    def biology(self) -> Biology | None:
        """The study's own fit by age, to the year after `year`; None if it has no ages."""
        (whole,) = _asked_for(self._context.biology, "biology")
        return whole and copy.deepcopy(whole.during(np.arange(whole.years[0], self.year + 2)))

    def series(self, name: str | None) -> Floats:
        """The index of that name, or the first one, over `index_years`."""
        return self.indices[self._name(name)]

    def to_date(self, series: str | None = None) -> Floats:
        """That index up to its newest value that is due, given its own lag and frequency."""
        index = self.series(series)
        not_due = self._context.due.get(self._name(series), (0, 1))[0]
        return index[..., : max(index.shape[-1] - not_due, 0)]

    def every(self, series: str | None = None) -> int:
        """The years between that index's values."""
        return self._context.due.get(self._name(series), (0, 1))[1]

    def recent_mean(self, years: int, series: str | None = None, *, skip: int = 0) -> Floats:
        """The mean index over the last `years` calendar years to date, before the last `skip`.

        Missing values drop out. It is NaN where all are missing. A window is never shorter than
        the time between values.
        """
        by_year = self.to_date(series).T
        end = max(len(by_year) - skip, 0)
        window = by_year[max(end - max(years, self.every(series)), 0) : end]
        with np.errstate(invalid="ignore"):
            mean = window.sum(axis=0) / len(window)
            if np.isnan(mean).any():
                return np.nansum(window, axis=0) / (~np.isnan(window)).sum(axis=0)
        return mean

    def scaled_tac(self, factor: ArrayLike) -> Floats:
        """The last TAC times `factor`. A rise opens a closed fishery at its `reopening_tac`."""
        tac = self.last_tac * np.asarray(factor)
        if (reopening := self._context.reopening_tac) is None:
            return tac
        return np.where((self.last_tac == 0) & np.greater(factor, 1), reopening, tac)

    def waive_limits(self, where: ArrayLike) -> None:
        """Lift the limits on the change in TAC, for this decision, in the replicates given."""
        if self._context.waived is not None:
            self._context.waived[...] = where

    def normal(self, stream: str = "") -> Floats:
        """A reproducible standard normal draw by replicate, for this year and `stream`."""
        return self._streams().normal(stream, 1)[0].reshape(np.shape(self.last_tac))

    def uniform(self, stream: str = "") -> Floats:
        """A reproducible uniform draw by replicate, for this year and `stream`."""
        return self._streams().uniform(stream, 1)[0].reshape(np.shape(self.last_tac))

    def explain_failure(self, reason: str) -> None:
        """Say why the rule is about to return NaN. The first reason goes into the warning."""
        self._errors.append(reason)

    def _name(self, series: str | None) -> str:
        if not self.indices:
            raise InputError("the rule needs an index, but [data] has no indices.")
        if series is not None and series not in self.indices:
            raise InputError(f"there is no index '{series}'. {suggestion(series, self.indices)}")
        return next(iter(self.indices)) if series is None else series

    def _streams(self) -> Noise:
        noise = self._noise or Noise((0,), 0, np.size(self.last_tac))
        return noise.branch("rule", int(self.year), *filter(None, [self._context.quota]))


def failures(obs: Observations) -> list[str]:
    """Why the rule failed on these observations, as far as is known."""
    return obs._errors  # noqa: SLF001


def context_of(obs: Observations) -> Context:
    return obs._context  # noqa: SLF001


def part(obs: Observations, rows: slice | int, state: dict[str, Any]) -> Observations:
    """Some of the replicates or, given one row, that one without a replicate axis."""
    noise = obs._noise or Noise((0,), 0, len(obs.last_tac))  # noqa: SLF001
    start, stop = (rows.start, rows.stop) if isinstance(rows, slice) else (rows, rows + 1)
    whole = context_of(obs)
    return replace(
        obs,
        last_tac=obs.last_tac[rows],
        catch=obs.catch[rows],
        indices={name: index[rows] for name, index in obs.indices.items()},
        state=state,
        _noise=replace(noise, start=noise.start + start, stop=noise.start + stop),
        _context=whole._replace(
            waived=None if whole.waived is None else whole.waived[start:stop],
            assessment=whole.assessment and whole.assessment[rows],
            catch_at_length=whole.catch_at_length and whole.catch_at_length[rows],
            fleet_catch=whole.fleet_catch and {n: c[rows] for n, c in whole.fleet_catch.items()},
            catch_at_age=_of_rows(whole.catch_at_age, rows),
            surveys_at_age=_of_rows(whole.surveys_at_age, rows),
        ),
    )


def _of_rows(samples: Mapping[str, Ages] | None, rows: slice | int) -> Mapping[str, Ages] | None:
    return samples and {n: each._replace(numbers=each.numbers[rows]) for n, each in samples.items()}


def _in_view(ages: Ages) -> Ages:
    return Ages(*map(_read_only, ages))


def _asked_for(observed: Any, name: str) -> Any:
    if observed is None:
        raise InputError(f'to use obs.{name}, put @mse.rule(sees="{name}") above the rule.')
    return observed


def _read_only(array: Any) -> Any:
    if isinstance(array, float | int):
        return array
    view = np.asarray(array).view()
    view.setflags(write=False)
    return view
