"""The observation model: from the truth to the indices that are reported."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.worlds import Worlds
from mse._simulation.observations import Floats
from mse.modelling import TINY, Future, Noise
from mse.modelling._settings import future_of_index


@dataclass(frozen=True)
class Survey:
    """One index of one block of replicates.

    index = q (1 + creep)^t today (B / today)^(1 - hyperstability) exp(e), with e autoregressive.
    `past` is (year, replicate) over the years of the catches: the real values, then `gap` years
    of simulated ones.
    `multiplier` is all but the term in B, by projected year, and NaN where there is no index.
    """

    past: Floats
    gap: int
    multiplier: Floats
    today: Floats
    hyperstability: float
    response: Callable[[Floats, Floats], Floats]

    def known(self, lag: int) -> Floats:
        """`past`, with only those simulated values that are not yet due. None is ever invented."""
        known = self.past.copy()
        known[len(known) - self.gap : max(len(known) + 1 - lag, 0)] = np.nan
        return known

    def observe(self, abundance: Floats, catch: Floats, step: int) -> Floats:
        abundance = np.maximum(abundance, TINY)
        if self.hyperstability:
            abundance = self.today * (abundance / self.today) ** (1 - self.hyperstability)
        return self.response(abundance * self.multiplier[step], catch)


def survey(
    name: str, worlds: Worlds, future: Future, noise: Noise, years: NDArray[np.int64]
) -> Survey:
    """Errors continue from each replicate's last real residual, through any years since."""
    fitted, abundance = worlds.indices[name], np.maximum(worlds.history.years.indices[name], TINY)
    past = np.repeat(fitted.observed[:, None], noise.replicates, axis=1)
    future = future_of_index(future, name)
    if future.discontinued:
        never = np.full((len(years), noise.replicates), np.nan)
        return Survey(past, 0, never, abundance[-1], 0.0, fitted.response)
    previous = fitted.last_residual
    if gap := int(np.argmax(~np.isnan(fitted.observed[::-1]))):
        stream = f"recent index {name}"
        errors = noise.past().autoregressive(stream, gap, fitted.sd, fitted.rho, previous)
        index = abundance[-gap:] * np.exp(fitted.log_q + errors)
        past[-gap:], previous = (
            fitted.response(index, worlds.history.years.catch[-gap:]),
            errors[-1],
        )

    rho = fitted.rho if future.index_autocorrelation is None else future.index_autocorrelation
    sd = fitted.sd * future.index_noise
    errors = noise.autoregressive(f"index {name}", len(years), sd, rho, previous)
    creep = np.log1p(future.catchability_creep) * np.arange(1, len(years) + 1)
    multiplier = np.exp(errors + fitted.log_q + creep[:, None])
    multiplier[np.isin(years, future.missing_years)] = np.nan
    skipped = np.arange(1, gap + len(years) + 1) % (future.every or 1) != 0
    past[len(past) - gap :][skipped[:gap]] = multiplier[skipped[gap:]] = np.nan
    if future.missing_index:
        chance = noise.uniform(f"missing index {name}", len(years))
        missing = future.missing_index == 1 if noise.silent else chance < future.missing_index
        multiplier[missing] = np.nan
    return Survey(past, gap, multiplier, abundance[-1], future.hyperstability, fitted.response)
