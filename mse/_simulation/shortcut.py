"""The shortcut estimator: the truth with an error or, for today, the study's own fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse._simulation.assessed import Estimate
from mse._simulation.effort import PROBE, catch_at
from mse._study.operating_model import OperatingModel
from mse.modelling import Advance, Array, Biology, Future, History, Noise, ReferencePoints, Values
from mse.modelling._arrays import map_tree
from mse.modelling._noise import silence

Floats = NDArray[np.float64]


def forecast(
    advance: Advance,
    state: Any,
    step: int,
    tacs: Floats,
    last_tac: Floats,
    reference: ReferencePoints,
    **functions: Any,
) -> Estimate:
    """From the `state` at the start of `step`, through the (year, replicate) `tacs` since.

    The year itself is under the last TAC, which matters only if fishing comes before spawning.
    """
    for tac in tacs:
        state, step = advance(state, step, tac)[0], step + 1
    year = advance(state, step, np.maximum(last_tac, PROBE))[1]

    def biomass_after(catch: Floats) -> Floats:
        return advance(advance(state, step, catch)[0], step + 1, 0 * catch)[1].spawning_biomass

    return Estimate(
        np.broadcast_to(year.spawning_biomass, last_tac.shape),
        partial(catch_at, advance, state, step, probe=year),
        biomass_after,
        reference.unfished_biomass,
        reference.biomass_at_msy,
        reference.harvest_at_msy,
        **functions,
    )


@dataclass(frozen=True, eq=False)
class AssessedStock:
    """A model's replicates at the end of its catches: a block of worlds, or the fit alone."""

    om: OperatingModel
    values: Values
    history: History
    reference: ReferencePoints
    _at_spr: dict[bytes, Array] = field(default_factory=dict, init=False, repr=False)
    _by_age: dict[str, Biology | None] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def at(cls, om: OperatingModel, vector: Floats) -> "AssessedStock":
        """One replicate, with these free parameters and no random errors."""
        values = om.built.parameters.values(vector[:, None])
        history = om.model.reconstruct(values, silence())._replace(detail=None)
        return cls(om, values, history, om.model.reference_points(values))

    def repeated(self, count: int) -> "AssessedStock":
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
    def never_fished(self) -> "AssessedStock | None":
        history = self.om.model.never_fished(self.values, self.history)
        return None if history is None else replace(self, history=history)

    def expected(self, measures: Mapping[str, Any], last_year: int, count: int) -> Advance:
        """Its dynamics to `last_year` as a manager foresees them: no luck, and no surprises."""
        future, years = self.om.foreseen(measures), np.arange(self.om.data.years[-1], last_year) + 1
        return self.om.model.project(self.values, self.history, future, silence(count), years)

    def biology(self, measures: Mapping[str, Any], last_year: int) -> Biology | None:
        """This one replicate by age, as a manager foresees it to `last_year`."""
        if (key := repr((measures, last_year))) not in self._by_age:
            years = np.arange(self.om.data.years[-1], last_year) + 1
            future = self.om.foreseen(measures)
            self._by_age.clear()
            self._by_age[key] = self.om.model.biology(self.values, self.history, future, years)
        return self._by_age[key]

    def estimate(self, measures: Mapping[str, Any], tacs: Floats, last_tac: Floats) -> Estimate:
        """This one replicate, forecast through the (year, replicate) `tacs` since its catches."""
        count, last_year = len(last_tac), self.om.data.years[-1] + len(tacs) + 2
        stock = self.repeated(count)
        advance, state = stock.expected(measures, last_year, count), stock.history.state

        @cache
        def unfished() -> Array:
            if (own := self.never_fished) is None:
                return np.nan
            advance, steps = own.expected({}, last_year, 1), range(len(tacs) + 1)
            return unfished_run(advance, own.history.state, steps)[1][-1]

        asked = {"harvest_at_spr": self.harvest_at_spr, "dynamic_unfished_biomass": unfished}
        return forecast(advance, state, 0, tacs, last_tac, self.reference, **asked)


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
        worlds: AssessedStock,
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
    ) -> Estimate:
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
        asked = {"harvest_at_spr": at_spr, "dynamic_unfished_biomass": baseline}
        return forecast(self.advance, seen, step, tacs, last_tac, self.reference, **asked)
