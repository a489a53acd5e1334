"""The observation model: from the truth to the indices that are reported."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.worlds import Worlds
from mse._simulation.observations import Floats
from mse.modelling import TINY, Future, Noise
from mse.modelling._future import future_of_index


class Survey:
    """One index of one block of replicates.

    index = q changes[t] today (B / today)^(1 - hyperstability) exp(e), with e autoregressive.
    Errors continue from each replicate's last real residual, through any years since.

    `past` is (year, replicate) over the years of the catches: the real values, then `gap` years of
    simulated ones. By projected year, `multiplier` is all but the term in B, `missing` is true
    where no value is reported, and `before` holds the index of the year before, reported or not.
    """

    def __init__(
        self, name: str, worlds: Worlds, future: Future, noise: Noise, years: NDArray[np.int64]
    ) -> None:
        fitted, history = worlds.indices[name], worlds.history.years
        future, real = future_of_index(future, name), fitted.source.observed
        abundance = np.maximum(history.indices[name], TINY)
        self.today, self.hyperstability = abundance[-1], future.hyperstability
        self.response = fitted.source.response(worlds.values)
        self.crowding = partial(fitted.source.crowding, worlds.values)
        self.past = past = np.repeat(real[:, None], noise.replicates, axis=1)
        self.ended = bool(future.discontinued)
        self.gap = gap = 0 if self.ended else int(np.argmax(~np.isnan(real[::-1])))
        if self.ended:
            return
        previous = fitted.last_residual
        if gap:
            stream = f"recent index {name}"
            errors = noise.past().autoregressive(stream, gap, fitted.sd, fitted.rho, previous)
            for row, previous in enumerate(errors, -gap):
                index = abundance[row] * np.exp(fitted.log_q + previous)
                past[row] = self._fished(index, history.catch[row], past[row - 1])
        self.before = {0: past[-1].copy()}

        rho = fitted.rho if future.index_autocorrelation is None else future.index_autocorrelation
        sd = fitted.sd * future.index_noise
        errors = noise.autoregressive(f"index {name}", len(years), sd, rho, previous)
        self.multiplier = np.exp(errors + fitted.log_q) * future.factors("catchability", years)
        skipped = np.arange(1, gap + len(years) + 1) % (future.every or 1) != 0
        past[len(past) - gap :][skipped[:gap]] = np.nan
        missing = (skipped[gap:] | np.isin(years, future.missing_years))[:, None]
        if future.missing_index:
            chance = noise.uniform(f"missing index {name}", len(years))
            share = future.missing_index
            missing = missing | (share == 1 if noise.silent else chance < share)
        self.missing = missing

    def known(self, lag: int) -> Floats:
        """`past`, with only those simulated values that are not yet due. None is ever invented."""
        known = self.past.copy()
        known[len(known) - self.gap : max(len(known) + 1 - lag, 0)] = np.nan
        return known

    def observe(self, abundance: Floats, catch: Floats, step: int) -> Floats:
        """Steps must come in order, since a year's index may depend on the one before."""
        if self.ended:
            return np.full(len(catch), np.nan)
        abundance = np.maximum(abundance, TINY)
        if self.hyperstability:
            abundance = self.today * (abundance / self.today) ** (1 - self.hyperstability)
        index = self._fished(abundance * self.multiplier[step], catch, self.before[step])
        self.before[step + 1] = index
        return np.where(self.missing[step], np.nan, index) if self.missing[step].any() else index

    def _fished(self, index: Floats, catch: Floats, last: Floats) -> Floats:
        return self.response(index / self.crowding(catch, last), catch)
