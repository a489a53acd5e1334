"""The record of catches and indices that management keeps, and what a rule is shown of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse._simulation.observations import Context, Floats, Observations
from mse._study.calendar import Schedule, Timing, timings
from mse._study.management import Management
from mse.modelling import Future, Noise, StockData, ratio


@dataclass(frozen=True)
class Record:
    """(year, replicate) arrays. The real data end in `known_to`; a projection fills in the rest."""

    catch_years: NDArray[np.int64]
    catch: Floats
    index_years: NDArray[np.int64]
    indices: dict[str, Floats]
    timings: dict[str, Timing]
    known_to: int
    noise: Noise

    @classmethod
    def of(
        cls, catches: StockData, indexed: StockData, future: Future, last_year: int, noise: Noise
    ) -> "Record":
        """The real data, in every replicate, and NaN from there to `last_year`."""

        def spread(years: NDArray[np.int64], values: Floats, first: int) -> Floats:
            by_year = np.full(last_year + 1 - first, np.nan)
            inside = (years >= first) & (years <= last_year)
            by_year[years[inside] - first] = values[inside]
            return np.repeat(by_year[:, None], noise.replicates, axis=1)

        start, indices = last_year + 1, {}
        if (table := indexed.tables.get("indices")) is not None:
            start = min(table.years[~np.isnan(table.values).all(axis=1)][0], start)
            indices = {n: spread(table.years, table.column(n), start) for n in table.columns}
        catch = spread(catches.years, catches.reported_catch, catches.years[0])
        catch_years, index_years = (np.arange(y, last_year + 1) for y in (catches.years[0], start))
        known_to = int(indexed.years[-1])
        return cls(
            catch_years, catch, index_years, indices, timings(indexed, future), known_to, noise
        )

    def observations(
        self,
        year: int,
        management: Management,
        schedule: Schedule,
        last_tac: Floats,
        state: dict[str, Any],
        **context: Any,
    ) -> Observations:
        """Catches to the year before, and each index to its lag before.

        A decision that needs no index beyond the real ones can be made today. It sees what advice
        sees: agreed TACs in place of the catches that are not yet in.
        """
        due = {name: t.last_due(year, management.lag(name)) for name, t in self.timings.items()}
        newest = year - min(map(management.lag, due), default=1)
        seen = slice(int(np.searchsorted(self.index_years, newest, "right")))
        years, indices = self.index_years[seen], {}
        for name, index in self.indices.items():
            is_real = self.is_now(year) and due[name] < year
            last = min(due[name], self.timings[name].last_real) if is_real else due[name]
            indices[name] = _until(index[seen], years, last).T
        catch = self.catch[: year - self.catch_years[0]]
        if schedule.agreed and year == schedule.first_open and self.has_in_hand(year, due):
            catch = catch.copy()
            catch[-len(schedule.agreed) :] = np.array([*schedule.agreed.values()])[:, None]
            if by_fleet := context.get("fleet_catch"):
                context["fleet_catch"] = _with_agreed(by_fleet, catch.T, len(schedule.agreed))
        return Observations(
            *(year, last_tac, catch.T, self.catch_years[: len(catch)], indices, years, state),
            _noise=self.noise,
            _context=Context(
                schedule.first_decision,
                {name: (newest - due[name], t.every) for name, t in self.timings.items()},
                management.reopening_tac,
                np.zeros(len(last_tac), bool),
                **context,
            ),
        )

    def is_now(self, year: int) -> bool:
        """Whether this year's TAC is set before any more data come."""
        return year <= self.known_to + 1

    def has_in_hand(self, year: int, due: dict[str, int]) -> bool:
        """All that is due, but for any survey in that year's own season."""
        return all(min(last, year - 1) <= self.known_to for last in due.values())


def real_observations(
    catches: StockData,
    indexed: StockData,
    management: Management,
    seed: int = 0,
    monitoring: Future | None = None,
    **context: Any,
) -> Observations:
    """The real data, as one replicate, for the first TAC that is not yet agreed."""
    schedule = Schedule.of(management, catches)
    year = schedule.first_open
    record = Record.of(catches, indexed, monitoring or Future(), year, Noise((seed,), 0, 1))
    last_tac = np.array([schedule.tac_in_force])
    return replace(record, known_to=year - 1).observations(
        year, management, schedule, last_tac, {}, **context
    )


def _with_agreed(by_fleet: dict[str, Floats], catch: Floats, agreed: int) -> dict[str, Floats]:
    """The last years' agreed TACs are shared out as the catch before them was."""
    real = {name: own[:, : catch.shape[1] - agreed] for name, own in by_fleet.items()}
    whole = sum(own[:, -1:] for own in real.values())
    later = {name: ratio(own[:, -1:], whole) * catch[:, -agreed:] for name, own in real.items()}
    return {name: np.hstack([own, later[name]]) for name, own in real.items()}


def _until(index: Floats, years: NDArray[np.int64], last: int) -> Floats:
    """With NaN after the year `last`. It is copied only if that hides something."""
    later = int(np.searchsorted(years, last, "right"))
    if later == len(index) or np.isnan(index[later:]).all():
        return index
    hidden = index.copy()
    hidden[later:] = np.nan
    return hidden
