"""The stock-recruit curve, and deviations from it in the past and the future."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from mse.modelling import TINY, Array, InputError, Noise, Parameter, Settings, Values, namespace


class BevertonHolt(NamedTuple):
    """R = R0 x (1 + b) / (b + x^shape), with x = spawning biomass / K.

    b = (1 - h 0.2^(shape - 1)) / (5 h - 1) makes R = h R0 at x = 0.2. With shape one this is
    alpha B / (beta + B), where alpha = 4 h R0 / (5 h - 1) and beta = K (1 - h) / (5 h - 1).
    """

    unfished_biomass: Array
    unfished_recruits: Array
    offset: Array
    shape: float

    @classmethod
    def from_steepness(
        cls, unfished_biomass: Array, unfished_recruits: Array, steepness: Array, shape: float = 1.0
    ) -> "BevertonHolt":
        offset = (1 - steepness * 0.2 ** (shape - 1)) / (5 * steepness - 1)
        return cls(unfished_biomass, unfished_recruits, offset, shape)

    def recruits(self, spawning_biomass: Array) -> Array:
        depletion = spawning_biomass / self.unfished_biomass
        crowding = depletion if self.shape == 1 else (depletion + TINY) ** self.shape
        return (
            self.unfished_recruits * (1 + self.offset) * depletion / (self.offset + crowding + TINY)
        )

    def equilibrium_recruits(self, spawning_per_recruit: Array) -> Array:
        """Recruits where the curve meets the replacement line; zero if the stock crashes."""
        ratio = spawning_per_recruit * self.unfished_recruits / self.unfished_biomass
        depletion = np.maximum(ratio * (1 + self.offset) - self.offset, 0) ** (1 / self.shape)
        return depletion * self.unfished_biomass / np.maximum(spawning_per_recruit, TINY)


class Ricker(NamedTuple):
    """R = R1 x exp(rate (1 - x^shape)), with x = spawning biomass / B1. NumPy only.

    Shape one is Ricker's own. Others give the survival form of Taylor et al. (2013).
    """

    biomass: Array
    recruits_there: Array
    rate: Array
    shape: float = 1.0

    def recruits(self, spawning_biomass: Array) -> Array:
        x = spawning_biomass / self.biomass
        crowding = x if self.shape == 1 else x**self.shape
        return self.recruits_there * x * np.exp(self.rate * (1 - crowding))

    def equilibrium_recruits(self, spawning_per_recruit: Array) -> Array:
        per_recruit = np.maximum(spawning_per_recruit, TINY)
        crowding = 1 + np.log(per_recruit * self.recruits_there / self.biomass) / self.rate
        return np.maximum(crowding, 0) ** (1 / self.shape) * self.biomass / per_recruit


class RickerPower(NamedTuple):
    """R = R0 x exp(ln(5 h) ((1 - x) / 0.8)^power), with x = spawning biomass / K, up to one."""

    unfished_biomass: Array
    unfished_recruits: Array
    steepness: Array
    power: float

    def recruits(self, spawning_biomass: Array) -> Array:
        x = np.minimum(spawning_biomass / self.unfished_biomass, 1.0)
        return self.unfished_recruits * x * (5 * self.steepness) ** (((1 - x) / 0.8) ** self.power)

    def equilibrium_recruits(self, spawning_per_recruit: Array) -> Array:
        spr = np.maximum(
            spawning_per_recruit * self.unfished_recruits / self.unfished_biomass, TINY
        )
        lost = 0.8 * (np.maximum(-np.log(spr), 0) / np.log(5 * self.steepness)) ** (1 / self.power)
        return self.unfished_recruits * np.minimum(np.maximum(1 - lost, 0) / spr, 1.0)


class Segmented(NamedTuple):
    """A hockey stick: R rises in a line from `floor` x `plateau` to `plateau` at `biomass`."""

    biomass: Array
    plateau: Array
    floor: float = 0.0

    def recruits(self, spawning_biomass: Array) -> Array:
        share = np.minimum(spawning_biomass / self.biomass, 1.0)
        return self.plateau * (self.floor + (1 - self.floor) * share if self.floor else share)

    def equilibrium_recruits(self, spawning_per_recruit: Array) -> Array:
        x = np.minimum(spawning_per_recruit * self.plateau / self.biomass, 1.0)
        below = self.floor / np.maximum(1 - (1 - self.floor) * x, TINY)
        return self.plateau * np.where(x == 1, 1.0, below)


class RecruitmentSettings(Settings):
    sd: float = Field(0.4, ge=0, description="of the log deviations")
    autocorrelation: float = Field(0.0, gt=-1, lt=1)
    shape: float = Field(1.0, ge=1, description="gamma; one is Beverton-Holt")
    first_residual: int | None = Field(None, description="first year with an estimated deviation")
    last_residual: int | None = None

    @model_validator(mode="after")
    def _residual_years_make_a_span(self) -> Self:
        first, last = self.first_residual, self.last_residual
        if (first is None) != (last is None):
            raise ValueError("give both first_residual and last_residual, or neither")
        if first is not None and last is not None and (first > last or self.sd == 0):
            raise ValueError("residuals need first_residual <= last_residual, and an sd above zero")
        return self


@dataclass(frozen=True, eq=False)
class Deviations:
    """Multipliers on the stock-recruit curve: estimated, then unseen, then future.

    `last_seen` is the last cohort that the data have seen, should no residuals be estimated. With
    `bias_correction`, an estimated residual z gives exp(z - sd^2 / 2) and not exp(z).
    """

    settings: RecruitmentSettings
    years: NDArray[np.int64]
    last_seen: int
    bias_correction: bool = False

    @property
    def estimated(self) -> NDArray[np.int64]:
        first, last = self.settings.first_residual, self.settings.last_residual
        if first is None or last is None:
            return self.years[:0]
        if first < self.years[0] or last > self.years[-1]:
            raise InputError(
                f"recruitment: residuals from {first} to {last} must lie within the years of the "
                f"catches, {self.years[0]} to {self.years[-1]}."
            )
        return np.arange(first, last + 1)

    def parameters(self) -> list[Parameter]:
        labels = tuple(self.estimated.tolist())
        return [Parameter("recruitment_residual", 0.0, -5.0, 5.0, labels=labels)]

    def penalties(self, values: Values) -> dict[str, Array]:
        """The sum of (z[y] - rho z[y-1])^2 / (2 sd^2 (1 - rho^2)), with z = 0 before the first."""
        if not self.estimated.size:
            return {}
        rho, count = self.settings.autocorrelation, self.estimated.size
        shocks = (np.eye(count) - rho * np.eye(count, k=-1)) @ values["recruitment_residual"]
        return {"recruitment": (shocks**2).sum(axis=0) / (2 * self.settings.sd**2 * (1 - rho**2))}

    def past(self, values: Values, noise: Noise | None) -> Array:
        """(year, replicate). Cohorts after those that the data have seen are random."""
        residuals, sd = values["recruitment_residual"], self.settings.sd
        placement = 1.0 * (self.years[:, None] == self.estimated)
        logs = placement @ (residuals - self.bias_correction * sd**2 / 2)
        multipliers = namespace(logs).exp(logs)
        last_seen = self.estimated[-1] if self.estimated.size else self.last_seen
        if noise is None or not (unseen := int((self.years[1:] > last_seen).sum())):
            return multipliers
        previous = multipliers[-unseen - 1] if self.estimated.size else None
        rho = self.settings.autocorrelation
        drawn = noise.past().lognormal("unseen recruitment", unseen, sd, rho, previous)
        return np.concatenate([multipliers[:-unseen], drawn])

    def future(
        self, previous: Array, future: Any, noise: Noise, years: int, level: Array = 1.0
    ) -> Array:
        """(year, replicate), with a mean of `level`, from the last multiplier of the past."""
        sd, rho = future.recruitment_sd, future.recruitment_autocorrelation
        sd = self.settings.sd if sd is None else sd
        rho = self.settings.autocorrelation if rho is None else rho
        return level * noise.lognormal("recruitment", years, sd, rho, previous / level)
