"""The record of catches and indices that management keeps, as it grows year by year."""

import numpy as np

from mse._simulation.monitoring import Survey
from mse._simulation.observations import Floats, Observations, index_record
from mse.modelling import Noise, StockData


class Record:
    """(year, replicate) arrays of the past and the projected years, reused by each procedure."""

    def __init__(
        self, catches: StockData, indexed: StockData, surveys: dict[str, Survey], noise: Noise
    ) -> None:
        horizon = len(next(iter(surveys.values())).multiplier)
        end = catches.years[-1] + horizon + 1
        self.noise, self.horizon = noise, horizon
        self.catch_years = np.arange(catches.years[0], end)
        self.index_years = np.arange(index_record(indexed)[0][0], end)
        self.catch = np.empty((len(self.catch_years), noise.replicates))
        self.catch[:-horizon] = catches.reported_catch[:, None]
        self.indices = {}
        for name, survey in surveys.items():
            self.indices[name] = np.empty((len(self.index_years), noise.replicates))
            self.indices[name][:-horizon] = survey.past[horizon - len(self.index_years) :]

    @property
    def future_catch(self) -> Floats:
        return self.catch[-self.horizon :]

    @property
    def future_indices(self) -> dict[str, Floats]:
        return {name: index[-self.horizon :] for name, index in self.indices.items()}

    def observations(
        self, year: int, data_lag: int, last_tac: Floats, state: dict[str, object]
    ) -> Observations:
        """Catches to the year before, and indices to `data_lag` years before."""
        catches = slice(year - self.catch_years[0])
        indices = slice(max(year - data_lag + 1 - self.index_years[0], 0))
        return Observations(
            year,
            last_tac,
            self.catch[catches].T,
            self.catch_years[catches],
            {name: index[indices].T for name, index in self.indices.items()},
            self.index_years[indices],
            state,
            self.noise,
        )
