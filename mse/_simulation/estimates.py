"""Assessments as rules see them: the truth with an error, or the study's own fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse._base.errors import InputError
from mse._simulation.effort import PROBE, catch_at
from mse._study.operating_model import OperatingModel
from mse.modelling import Advance, Array, Future, History, Noise, ReferencePoints, Values, Year
from mse.modelling._arrays import map_tree
from mse.modelling._noise import silence

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Forecast:
    """A stock, as it is thought to be at the start of step `step` of `advance`.

    `at_spr` gives F at an SPR, and `unfished` the spawning biomass had no one ever fished.
    """

    advance: Advance
    state: Any
    step: int
    reference: ReferencePoints
    last_tac: Floats
    at_spr: Callable[[Array], Array]
    unfished: Callable[[], Array]

    @classmethod
    def through(
        cls, advance: Advance, state: Any, step: int, tacs: Floats, *rest: Any
    ) -> "Forecast":
        """From an earlier step, through years whose (year, replicate) `tacs` are already set."""
        for passed, tac in enumerate(tacs):
            state = advance(state, step + passed, tac)[0]
        return cls(advance, state, step + len(tacs), *rest)

    @cached_property
    def year(self) -> Year:
        """Under the last TAC, which matters only if fishing comes before spawning."""
        return self.advance(self.state, self.step, np.maximum(self.last_tac, PROBE))[1]

    def catch_at(self, rate: Floats) -> Floats:
        return catch_at(self.advance, self.state, self.step, rate, self.year)

    def biomass_after(self, catch: Floats) -> Floats:
        state = self.advance(self.state, self.step, catch)[0]
        return self.advance(state, self.step + 1, 0 * catch)[1].spawning_biomass


@dataclass(frozen=True, eq=False)
class StockEstimate:
    """What an assessment says of the year whose TAC is wanted. Every value is by replicate.

    It has been forecast through the years since its data, with the TACs in force and average
    recruitment. F is the family's harvest rate.
    """

    _forecast: Forecast = field(repr=False)
    _rows: Any = field(default=Ellipsis, repr=False)

    @property
    def spawning_biomass(self) -> Floats:
        return self._own(self._forecast.year.spawning_biomass)

    @property
    def unfished_biomass(self) -> Floats:
        return self._point(self._forecast.reference.unfished_biomass, "K")

    @property
    def biomass_at_msy(self) -> Floats:
        return self._point(self._forecast.reference.biomass_at_msy, "B_MSY")

    @property
    def harvest_at_msy(self) -> Floats:
        return self._point(self._forecast.reference.harvest_at_msy, "F_MSY")

    @property
    def dynamic_unfished_biomass(self) -> Floats:
        """What the spawning biomass would now be, had no one ever fished."""
        return self._point(self._forecast.unfished(), "dynamic unfished biomass")

    def harvest_at_spr(self, spr: float) -> Floats:
        """The F that leaves each recruit that share of its unfished spawning."""
        return self._point(self._forecast.at_spr(spr), "F at an SPR")

    def catch_at(self, f: ArrayLike) -> Floats:
        """The catch that fishing at F = `f` would take."""
        return self._ask(self._forecast.catch_at, f)

    def biomass_after(self, catch: ArrayLike) -> Floats:
        """The next year's spawning biomass, if this catch is taken."""
        return self._ask(self._forecast.biomass_after, catch)

    def __getitem__(self, rows: slice | int) -> "StockEstimate":
        """The same for some of the replicates."""
        return replace(self, _rows=np.arange(len(self._forecast.last_tac))[self._rows][rows])

    def _own(self, values: Array) -> Floats:
        return np.broadcast_to(values, self._forecast.last_tac.shape)[self._rows]

    def _point(self, values: Array, name: str) -> Floats:
        if np.isnan(values).all():
            raise InputError(f"this family has no {name}; give the value as a number.")
        return self._own(values)

    def _ask(self, question: Callable[[Floats], Floats], given: ArrayLike) -> Floats:
        whole = np.zeros(self._forecast.last_tac.shape)
        whole[self._rows] = given
        return self._own(question(np.maximum(whole, 0)))


@dataclass(frozen=True, eq=False)
class Stock:
    """A model's replicates at the end of its catches: a block of worlds, or the fit alone."""

    om: OperatingModel
    values: Values
    history: History
    reference: ReferencePoints
    _at_spr: dict[bytes, Array] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def at(cls, om: OperatingModel, vector: Floats) -> "Stock":
        """One replicate, with these free parameters and no random errors."""
        values = om.built.parameters.values(vector[:, None])
        history = om.model.reconstruct(values, silence())._replace(detail=None)
        return cls(om, values, history, om.model.reference_points(values))

    def repeated(self, count: int) -> "Stock":
        def wide(array: Array) -> Array:
            return np.repeat(array, count, axis=-1) if np.shape(array)[-1:] == (1,) else array

        values, history = map_tree(wide, (dict(self.values), self.history))
        return replace(self, values=values, history=history)

    def harvest_at_spr(self, spr: Array) -> Array:
        """By replicate; NaN if the family has none."""
        if (key := np.asarray(spr, float).tobytes()) not in self._at_spr:
            self._at_spr[key] = self.om.model.harvest_at_spr(self.values, spr)
        return self._at_spr[key]

    @cached_property
    def never_fished(self) -> "Stock | None":
        history = self.om.model.never_fished(self.values, self.history)
        return None if history is None else replace(self, history=history)

    def expected(self, measures: Mapping[str, Any], last_year: int, count: int) -> Advance:
        """Its dynamics to `last_year` as a manager foresees them: no luck, and no surprises."""
        future, years = self.om.foreseen(measures), np.arange(self.om.data.years[-1], last_year) + 1
        return self.om.model.project(self.values, self.history, future, silence(count), years)

    def estimate(
        self, measures: Mapping[str, Any], tacs: Floats, last_tac: Floats
    ) -> StockEstimate:
        """This one replicate, forecast through the (year, replicate) `tacs` since its catches."""
        count, last_year = len(last_tac), self.om.data.years[-1] + len(tacs) + 2
        stock = self.repeated(count)
        start = stock.expected(measures, last_year, count), stock.history.state, 0

        @cache
        def unfished() -> Array:
            if (own := self.never_fished) is None:
                return np.nan
            advance, steps = own.expected({}, last_year, 1), range(len(tacs) + 1)
            return unfished_run(advance, own.history.state, steps)[1][-1]

        points = self.reference, last_tac, self.harvest_at_spr, unfished
        return StockEstimate(Forecast.through(*start, tacs, *points))


def unfished_run(advance: Any, state: Any, steps: range) -> tuple[Any, Floats]:
    """With no fishing: the state after those steps, and the spawning biomass in each."""
    biomass = []
    for step in steps:
        state, spawners = advance.unfished(state, step)
        biomass.append(spawners)
    return state, np.array(biomass)


class Assessor:
    """The shortcut assessments of one block of worlds.

    estimate = truth x (1 + bias) x a lognormal, autoregressive error whose mean is one. One error
    scales the whole stock. Its biomass and F reference points each have one error for all years.
    """

    def __init__(
        self,
        worlds: Stock,
        future: Future,
        measures: Mapping[str, Any],
        noise: Noise,
        years: NDArray[np.int64],
    ) -> None:
        self.advance = worlds.expected(measures, years[-1] + 1, noise.replicates)
        sd, rho = future.assessment_sd, future.assessment_autocorrelation
        self.errors = (1 + future.assessment_bias) * noise.lognormal(
            "assessment", len(years), sd, rho
        )
        sd = sd if future.reference_point_sd is None else future.reference_point_sd
        of_biomass, of_f = noise.lognormal("reference points", 2, sd)
        self.worlds, self.of_biomass, self.of_f = worlds, of_biomass, of_f
        scales = of_biomass, of_biomass * of_f, of_biomass, of_f
        self.reference = ReferencePoints(
            *(p * s for p, s in zip(worlds.reference, scales, strict=True))
        )

    def estimate(
        self, state: Any, unfished: Callable[[], Any], step: int, tacs: Floats, last_tac: Floats
    ) -> StockEstimate:
        """From the true state, and the `unfished` one, at the start of `step`.

        It is forecast through the `tacs` of the years since.
        """

        def at_spr(spr: Array) -> Array:
            return self.worlds.harvest_at_spr(spr) * self.of_f

        @cache
        def baseline() -> Array:
            if (start := unfished()) is None:
                return np.nan
            steps = range(step, step + len(tacs) + 1)
            return unfished_run(self.advance, start, steps)[1][-1] * self.of_biomass

        seen = map_tree(lambda array: array * self.errors[step], state)
        points = self.reference, last_tac, at_spr, baseline
        return StockEstimate(Forecast.through(self.advance, seen, step, tacs, *points))
