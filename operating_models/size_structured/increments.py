"""The mean and spread of a year's growth at each size: the paper's appendix."""

from itertools import pairwise
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from mse.modelling import Settings
from operating_models.size_structured.sizes import Floats, Span

DAYS = 365


class AdultSpread(Settings):
    """sd = scale (base + per_increment (g - at_increment) + slope (size - at_size)).

    The slope is `below` up to `at_size` and `above` beyond it. App1.4.1 and App1.4.2.
    """

    base: float = Field(gt=0)
    per_increment: float = 0.0
    at_increment: float = 0.0
    below: float = 0.0
    above: float = 0.0
    at_size: float = 0.0
    scale: float = Field(1.0, gt=0)

    def at(self, size: Floats, increment: Floats) -> Floats:
        of_size = np.where(size <= self.at_size, self.below, self.above) * (size - self.at_size)
        of_increment = self.per_increment * (increment - self.at_increment)
        return self.scale * (self.base + of_increment + of_size)


class Adults(Settings):
    """One sex's single yearly moult: a line in size that moves up and down from year to year."""

    slope: float = Field(le=0, description="change in the increment with size")
    sd: AdultSpread
    juvenile_to: float | None = Field(None, gt=0, description="largest size of juvenile growth")


class Slowing(Settings):
    """From this size up, juvenile moults are `factor` times as large in a slow year."""

    from_size: float
    factor: float = Field(gt=0)


class Juveniles(Settings):
    """Several moults a year, alike in both sexes. App1.3 and App1.4.3."""

    moult: tuple[float, ...] = Field(min_length=1, description="polynomial in size, constant first")
    moult_sd: float = Field(ge=0, description="at size zero")
    moult_sd_rate: float = Field(0.0, description="exponential rise with size")
    period: tuple[float, ...] = Field(min_length=1, description="days between moults; polynomial")
    period_sd: float = Field(0.0, ge=0)
    min_size: float = Field(0.0, ge=0, description="smaller animals grow as these do")
    reference_year: int = Field(description="the year that `moult` describes")
    slow_level: float = Field(0.5, gt=0, lt=1, description="a slow year's relative male increment")
    slowing: tuple[Slowing, ...] = ()

    @model_validator(mode="after")
    def _slowing_ascends(self) -> Self:
        if any(a.from_size >= b.from_size for a, b in pairwise(self.slowing)):
            raise ValueError("list slowing by ascending from_size")
        return self

    def at(self, size: Floats, relative_level: Floats) -> tuple[Floats, Floats]:
        """The mean and SD of a year's growth, given the male increment over the reference year's.

        For moults of m every p days, mean = 365 m / p; sd = 365 / p sqrt(sd_m^2 + (m sd_p / p)^2).
        """
        size = np.maximum(size, self.min_size)
        response = np.zeros_like(size)
        for band in self.slowing:
            response[size >= band.from_size] = (1 - band.factor) / (1 - self.slow_level)
        moult = np.polyval(self.moult[::-1], size) * (1 + response * (relative_level - 1))
        moult_sd = self.moult_sd * np.exp(self.moult_sd_rate * size)
        period = self.days_between_moults(size)
        spread = np.hypot(moult_sd, moult * self.period_sd / period)
        return DAYS * moult / period, DAYS * spread / period

    def days_between_moults(self, size: Floats) -> Floats:
        return np.polyval(self.period[::-1], size).astype(np.float64)


class GrowthSettings(Settings):
    """[model.growth]. The "level" of a year is each sex's mean increment at `adult_size`."""

    adult_size: float = Field(gt=0)
    male: Adults
    female: Adults
    juvenile: Juveniles | None = None
    min_increment: float | None = Field(0.0, description="floor on the mean at any size")
    min_sd: float = Field(0.1, gt=0)
    recent_years: Span | None = Field(None, description="default: the last catch year")

    @model_validator(mode="after")
    def _juveniles_join_adults(self) -> Self:
        for end in (self.male.juvenile_to, self.female.juvenile_to):
            if (end is None) != (self.juvenile is None):
                raise ValueError("give a juvenile table and each sex's juvenile_to, or none")
            if end is None or self.juvenile is None:
                continue
            if end >= self.adult_size:
                raise ValueError("juvenile_to must be below adult_size")
            if self.juvenile.days_between_moults(np.linspace(0, end)).min() <= 0:
                raise ValueError("juvenile.period must be above zero at every juvenile size")
        return self

    def increments(self, size: Floats, levels: Floats, reference: float) -> tuple[Floats, Floats]:
        """The mean and the SD, each (level, sex, size), for (level, sex) `levels`.

        `reference` is the male level of the juveniles' reference year.
        """
        relative = levels[:, :1] / reference
        male = self._of_sex(self.male, size, levels[:, :1], relative)
        female = self._of_sex(self.female, size, levels[:, 1:], relative)
        mean, sd = np.stack([male, female], axis=2)
        return mean, np.maximum(sd, self.min_sd)

    def _of_sex(self, adults: Adults, size: Floats, level: Floats, relative: Floats) -> Floats:
        """Straight lines join the largest juveniles to the smallest adults. App1.4.4."""
        if self.juvenile is None or adults.juvenile_to is None:
            return self._adult(adults, size, level)
        young = np.stack(self.juvenile.at(np.minimum(size, adults.juvenile_to), relative))
        adult = self._adult(adults, np.maximum(size, self.adult_size), level)
        grown = np.interp(size, [adults.juvenile_to, self.adult_size], [0, 1])
        return young + grown * (adult - young)

    def _adult(self, adults: Adults, size: Floats, level: Floats) -> Floats:
        mean = level + adults.slope * (size - self.adult_size)
        if self.min_increment is not None:
            mean = np.maximum(mean, self.min_increment)
        return np.stack([mean, adults.sd.at(size, mean)])
