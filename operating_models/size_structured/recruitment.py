"""Recruitment between knots (section A.9), and the Beverton-Holt penalty on them (A13.14)."""

from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from mse.modelling import TINY, Array, InputError, Parameter, Settings, Values, namespace
from operating_models.parts.curves import interpolation_matrix
from operating_models.parts.recruitment import BevertonHolt
from operating_models.size_structured.future import RecruitmentLevel
from operating_models.size_structured.sizes import Span, within


class StockRecruit(Settings):
    """Draws the knots towards a Beverton-Holt curve. Eggs follow the mass of mature females."""

    steepness: float = Field(0.8, gt=0.2, le=1)
    sd: float = Field(0.45, gt=0)
    mature_size: float = Field(ge=0)
    years: Span | None = Field(None, description="the knots that it applies to; default: all")


class SizeRecruitment(Settings):
    """R enters each class up to `max_size`, in each sex.

    It is R0 up to the first knot, and runs in straight lines through a parameter at each later one.
    By `settled_year` it reaches the geometric mean of the knots in `settled_from`, and stays there.
    """

    max_size: float = Field(gt=0)
    knots: tuple[int, ...] = Field(min_length=1)
    settled_year: int | None = Field(None, description="default: the year after the last knot")
    settled_from: Span | None = Field(None, description="default: the last knot alone")
    sd: float = Field(0.4, ge=0, description="of ln(R) about those lines, after the last knot")
    autocorrelation: float = Field(0.0, gt=-1, lt=1)
    stock_recruit: StockRecruit | None = None

    @model_validator(mode="after")
    def _years_agree(self) -> Self:
        if any(earlier >= later for earlier, later in pairwise(self._nodes)):
            raise ValueError("the knots, and then settled_year, must ascend")
        if self.settled_from and not self._among(self.settled_from).any():
            raise ValueError("there is no knot in settled_from")
        if self.stock_recruit and not self._among(self.stock_recruit.years)[1:].any():
            raise ValueError("stock_recruit applies to no knot after the first")
        return self

    def parameters(self, start: float) -> list[Parameter]:
        """R at each knot.

        The stock is nearly linear in them, and the data fix sums of the early ones far better than
        each. On the log scale those ridges would curve, and draws from the Hessian would miss them.
        """
        bounds = start / 1e4, start * 1e3
        return [Parameter(name, start, *bounds, dimension=(1, 0)) for name in self._names]

    def at_knots(self, values: Values) -> Array:
        """(knot, replicate)."""
        knots = [values[name] for name in self._names]
        return namespace(*knots).stack(knots)

    def past(self, values: Values, years: NDArray[np.int64]) -> Array:
        """(year, replicate), with no random variation."""
        weights = interpolation_matrix(years, self._nodes)
        return weights[:, :-1] @ self.at_knots(values) + weights[:, -1:] * self.settled(values)

    def settled(self, values: Values) -> Array:
        among = self._among(self.settled_from or (self.knots[-1], self.knots[-1]))
        knots = self.at_knots(values)
        xp = namespace(knots)
        return xp.exp(among / among.sum() @ xp.log(knots))

    def level(self, values: Values, level: RecruitmentLevel, span: Span | None = None) -> Array:
        """The level of a scenario, from each replicate's own knots."""
        if level in ("settled", "pristine"):
            return self.settled(values) if level == "settled" else values["R0"]
        summary = {"median": np.median, "highest": np.max, "lowest": np.min}[level]
        return summary(self.at_knots(values)[self._among(span)], axis=0)  # type: ignore[operator]

    def check_level_years(self, span: Span | None) -> None:
        if not self._among(span).any():
            raise InputError(f"recruitment_level_years: none of the knots {self.knots} is in them.")

    def penalties(self, values: Values, eggs: Array, years: NDArray[np.int64]) -> dict[str, Array]:
        """The sum of ln(sd) + (ln R - ln curve)^2 / (2 sd^2), for (year, replicate) `eggs`."""
        if (penalty := self.stock_recruit) is None:
            return {}
        knots = np.flatnonzero(self._among(penalty.years)[1:]) + 1
        curve = BevertonHolt.from_steepness(eggs[0], values["R0"], penalty.steepness)
        expected = curve.recruits(eggs[np.array(self.knots)[knots] - years[0]])
        errors = namespace(expected).log((expected + TINY) / self.at_knots(values)[knots])
        return {"stock_recruit": (np.log(penalty.sd) + (errors / penalty.sd) ** 2 / 2).sum(axis=0)}

    @property
    def _names(self) -> list[str]:
        return ["R0", *(f"R{year}" for year in self.knots[1:])]

    @property
    def _nodes(self) -> tuple[int, ...]:
        return (*self.knots, self.knots[-1] + 1 if self.settled_year is None else self.settled_year)

    def _among(self, span: Span | None) -> NDArray[np.bool_]:
        return within(np.array(self.knots), span or (self.knots[0], self.knots[-1]))
