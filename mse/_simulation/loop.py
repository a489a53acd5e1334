"""The closed loop."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.worlds import Worlds
from mse._simulation.decision import decide, require_own_data
from mse._simulation.monitoring import survey
from mse._simulation.observations import Floats
from mse._simulation.record import Record
from mse._study.operating_model import OperatingModel
from mse._study.procedure import Procedure
from mse.modelling import TINY, Advance, Noise, StockData, Year


class Trajectories(NamedTuple):
    """What one procedure did to one block of replicates. Arrays are (year, replicate).

    `catch` is all that was landed, reported or not. `shortfall` is the part of the catch asked
    that could not be taken. `abundance` is what the first index is proportional to.
    """

    tac: Floats
    catch: Floats
    unreported_catch: Floats
    shortfall: Floats
    spawning_biomass: Floats
    recruitment: Floats
    harvest_rate: Floats
    abundance: Floats
    rule_failed: NDArray[np.bool_]
    observed_index: dict[str, Floats]
    errors: list[str]


class Simulator:
    """One block of replicates with its future drawn, against which procedures take turns.

    The next projection overwrites the indices of the one before.
    """

    def __init__(
        self,
        om: OperatingModel,
        worlds: Worlds,
        data: StockData,
        noise: Noise,
        years: NDArray[np.int64],
    ) -> None:
        self.om, self.worlds, self.data, self.noise, self.years = om, worlds, data, noise, years
        self.future = future = om.future()
        self.surveys = {name: survey(name, worlds, future, noise, years) for name in worlds.indices}
        self.record = Record(data, om.data, self.surveys, noise)
        implementation = noise.lognormal("implementation", len(years), future.implementation_sd)
        self.asked_per_tac = implementation * (1 + future.unreported_catch)
        self._dynamics: dict[str, Advance] = {}

    def project(self, procedure: Procedure) -> Trajectories:
        """Observe, decide and constrain, implement, advance."""
        management, rule = procedure.management, procedure.rule.load()
        rule_state: dict[str, object] = {}
        advance, state = self._dynamics_under(procedure), self.worlds.history.state
        tac = np.full(self.noise.replicates, self.last_tac(procedure))
        out, keep = self._outputs()
        for step, year in enumerate(self.years.tolist()):
            if step % management.interval == 0:
                obs = self.record.observations(year, management.data_lag, tac, rule_state)
                tac, _, out.rule_failed[step], error = decide(procedure, obs, rule)
                out.errors.extend([error] if error else [])
            asked = tac * self.asked_per_tac[step]
            state, truth = advance(state, step, asked)
            keep(step, tac, asked, truth)
        require_own_data(procedure, obs, out.tac)
        return out

    def last_tac(self, procedure: Procedure) -> float:
        given = procedure.management.last_tac
        return float(self.data.reported_catch[-1]) if given is None else given

    def _dynamics_under(self, procedure: Procedure) -> Advance:
        key, worlds = repr(procedure.measures), self.worlds
        if key not in self._dynamics:
            future = self.om.future(procedure.measures)
            self._dynamics[key] = self.om.model.project(
                worlds.values, worlds.history, future, self.noise, self.years
            )
        return self._dynamics[key]

    def _outputs(self) -> tuple[Trajectories, Callable[[int, Floats, Floats, Year], None]]:
        """Empty trajectories, and the function that enters a year in them and in the record."""
        shape, indices = (len(self.years), self.noise.replicates), self.record.future_indices
        arrays = [np.empty(shape) for _ in range(8)]
        out = Trajectories._make([*arrays, np.zeros(shape, bool), indices, []])
        reported, first = self.record.future_catch, next(iter(indices))
        reported_share = 1 / (1 + self.future.unreported_catch)

        def keep(step: int, tac: Floats, asked: Floats, truth: Year) -> None:
            out.tac[step] = tac
            out.catch[step] = truth.catch
            if truth.other_catch is not None:
                out.catch[step] += truth.other_catch
            np.multiply(truth.catch, reported_share, out=reported[step])
            np.subtract(out.catch[step], reported[step], out=out.unreported_catch[step])
            np.subtract(asked, truth.catch, out=out.shortfall[step])
            out.spawning_biomass[step] = truth.spawning_biomass
            out.recruitment[step] = truth.recruitment
            out.harvest_rate[step] = truth.harvest_rate
            np.maximum(truth.indices[first], TINY, out=out.abundance[step])
            for name, index in indices.items():
                index[step] = self.surveys[name].observe(truth.indices[name], truth.catch, step)

        return out, keep
