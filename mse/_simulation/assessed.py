"""What an estimator returns, and the assessment that a rule then sees."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse._base.errors import InputError

Floats = NDArray[np.float64]

PAST = ("spawning_biomass", "f", "recruitment")


class Estimate(NamedTuple):
    """What an estimator says of the stock in the year whose TAC is wanted, by replicate.

    Only the first two fields are needed. Each function takes and gives arrays of all replicates.

    spawning_biomass          at the start of the year
    catch_at                  from F to the year's catch
    biomass_after             from the year's catch to the next year's spawning biomass
    harvest_at_spr            from a share of the unfished spawning per recruit, to F
    dynamic_unfished_biomass  with no argument: the spawning biomass had no one ever fished
    converged                 where it is false, the decision fails and the last TAC stands
    past                      any of "spawning_biomass", "f" and "recruitment", as (replicate, year)
                              arrays that end in the TAC's year
    """

    spawning_biomass: Floats
    catch_at: Callable[[Floats], Floats]
    biomass_after: Callable[[Floats], Floats] | None = None
    unfished_biomass: ArrayLike = np.nan
    biomass_at_msy: ArrayLike = np.nan
    harvest_at_msy: ArrayLike = np.nan
    harvest_at_spr: Callable[[float], Floats] | None = None
    dynamic_unfished_biomass: Callable[[], Floats] | None = None
    converged: ArrayLike = True
    past: Mapping[str, Floats] = {}


@dataclass(frozen=True, eq=False)
class StockEstimate:
    """What an assessment says of the year whose TAC is wanted. Every value is by replicate.

    It has been forecast through the years since its data, with the TACs in force and average
    recruitment. F is the family's harvest rate.
    """

    _estimate: Estimate = field(repr=False)
    _source: str = field(default="this family", repr=False)
    _rows: Any = field(default=Ellipsis, repr=False)

    @property
    def spawning_biomass(self) -> Floats:
        return self._own(self._estimate.spawning_biomass)

    @property
    def converged(self) -> NDArray[np.bool_]:
        return self._own(self._estimate.converged)

    @property
    def past(self) -> Mapping[str, Floats]:
        """By name, the (replicate, year) estimates to the TAC's year. The shortcut has none."""
        return {name: values[self._rows] for name, values in self._estimate.past.items()}

    @property
    def unfished_biomass(self) -> Floats:
        return self._point(self._estimate.unfished_biomass, "K")

    @property
    def biomass_at_msy(self) -> Floats:
        return self._point(self._estimate.biomass_at_msy, "B_MSY")

    @property
    def harvest_at_msy(self) -> Floats:
        return self._point(self._estimate.harvest_at_msy, "F_MSY")

    @property
    def dynamic_unfished_biomass(self) -> Floats:
        """What the spawning biomass would now be, had no one ever fished."""
        ask = self._estimate.dynamic_unfished_biomass
        return self._point(ask() if ask else np.nan, "dynamic unfished biomass")

    def harvest_at_spr(self, spr: float) -> Floats:
        """The F that leaves each recruit that share of its unfished spawning."""
        ask = self._estimate.harvest_at_spr
        return self._point(ask(spr) if ask else np.nan, "F at an SPR")

    def catch_at(self, f: ArrayLike) -> Floats:
        """The catch that fishing at F = `f` would take."""
        return self._ask(self._estimate.catch_at, f)

    def biomass_after(self, catch: ArrayLike) -> Floats:
        """The next year's spawning biomass, if this catch is taken."""
        if self._estimate.biomass_after is None:
            raise InputError(f"{self._source} makes no forecast of next year's biomass.")
        return self._ask(self._estimate.biomass_after, catch)

    def __getitem__(self, rows: slice | int) -> "StockEstimate":
        """The same for some of the replicates."""
        return replace(self, _rows=np.arange(self._count)[self._rows][rows])

    @property
    def _count(self) -> int:
        return len(self._estimate.spawning_biomass)

    def _own(self, values: Any) -> Any:
        return np.broadcast_to(values, self._count)[self._rows]

    def _point(self, values: Any, name: str) -> Floats:
        if np.isnan(values).all():
            raise InputError(f"{self._source} has no {name}; give the value as a number.")
        return self._own(values)

    def _ask(self, question: Callable[[Floats], Floats], given: ArrayLike) -> Floats:
        whole = np.zeros(self._count)
        whole[self._rows] = given
        return self._own(question(np.maximum(whole, 0)))


def as_estimate(answer: Any, count: int) -> Estimate:
    """Checked, and with NaN for the biomass of a fit that failed."""
    if not isinstance(answer, Estimate):
        raise TypeError(f"the estimator returned a {type(answer).__name__}, not an mse.Estimate.")
    biomass = np.asarray(answer.spawning_biomass, float)
    if biomass.shape not in ((), (count,)):
        raise TypeError(f"the estimator gave a spawning_biomass with shape {biomass.shape}.")
    for name, values in answer.past.items():
        if name not in PAST or np.ndim(values) != 2 or len(values) != count:
            raise TypeError(f"the estimator's past may hold {PAST}, each by (replicate, year).")
    converged = np.full(count, answer.converged, bool) & np.isfinite(biomass) & (biomass >= 0)
    return answer._replace(
        spawning_biomass=np.where(converged, biomass, np.nan), converged=converged
    )


def no_estimate() -> Estimate:
    return as_estimate(Estimate(np.full(1, np.nan), lambda f: f * np.nan), 1)


def side_by_side(parts: Sequence[Estimate]) -> Estimate:
    """The estimates for runs of replicates, as one."""
    sizes = [len(part.spawning_biomass) for part in parts]

    def joined(values: Sequence[Any], *shape: int) -> Any:
        pairs = zip(values, sizes, strict=True)
        return np.concatenate([np.broadcast_to(own, (size, *shape)) for own, size in pairs])

    def function(asks: Sequence[Any], *given: Any) -> Floats:
        own = [given] * len(asks)
        if given and np.ndim(given[0]):
            own = [(each,) for each in np.split(given[0], np.cumsum(sizes)[:-1])]
        return joined([ask(*its) if ask else np.nan for ask, its in zip(asks, own, strict=True)])

    def whole(own: Sequence[Any]) -> Any:
        if isinstance(own[0], Mapping):
            years = {name: values.shape[1] for past in own for name, values in past.items()}
            return {n: joined([past.get(n, np.nan) for past in own], y) for n, y in years.items()}
        if any(map(callable, own)):
            return lambda *given: function(own, *given)
        return None if own[0] is None else joined(own)

    return Estimate(*map(whole, zip(*parts, strict=True)))
