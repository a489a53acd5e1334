"""The closed loop."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.worlds import Worlds
from mse._simulation.decision import Decision, decision_of, ready
from mse._simulation.estimates import Stock
from mse._simulation.extras import Extras
from mse._simulation.fleet import Fleet, Order
from mse._simulation.monitoring import Survey
from mse._simulation.observations import Floats, Observations
from mse._simulation.outputs import OUTPUTS, of_truth
from mse._simulation.record import Record
from mse._study.calendar import Schedule
from mse._study.management import Management
from mse._study.operating_model import OperatingModel
from mse._study.procedure import Procedure
from mse.modelling import TINY, Advance, Noise, StockData, Year, at_year


class Trajectories(NamedTuple):
    """What one procedure did to one block of replicates.

    `outputs` are (year, replicate), with any fleet or area between. The indices are by name.
    """

    outputs: dict[str, Any]
    decisions: list[tuple[Observations, Decision]]


class Simulator:
    """One block of replicates with its future drawn, against which procedures take turns.

    The first `settled` of the `years` are in the model's history already, since an index has
    seen them. `shared` is the study's own [management], and `fit` its own assessment. The next
    projection overwrites the catches and indices of the one before.
    """

    def __init__(
        self,
        om: OperatingModel,
        worlds: Worlds,
        data: StockData,
        noise: Noise,
        years: NDArray[np.int64],
        shared: Management | None = None,
        fit: Stock | None = None,
    ) -> None:
        self.om, self.worlds, self.data, self.noise, self.years = om, worlds, data, noise, years
        self.shared, self.fit = shared or Management(), fit
        self.settled = int(om.data.years[-1] - data.years[-1])
        self.stock = Stock(om, worlds.values, worlds.history, worlds.reference)
        future, self.ahead = om.future(), years[self.settled :]
        self.surveys = {n: Survey(n, worlds, future, noise, self.ahead) for n in worlds.indices}
        self.record = Record.of(data, om.data, future, years[-1], noise)
        self.fleet = Fleet.of(future, worlds.reference, noise, len(self.ahead))
        self._dynamics: dict[str, Advance] = {}

    def project(self, procedure: Procedure) -> Trajectories:
        """Observe, decide and constrain, implement, advance."""
        management, schedule = procedure.management, Schedule.of(procedure.management, self.data)
        advance, state = self._dynamics_under(procedure), self.worlds.history.state
        extras = Extras(
            procedure, schedule, self.data, self.stock, self.fit, advance, self.noise, self.ahead
        )
        out, memory = self._start(management, schedule), dict[str, Any]()
        tacs = out.outputs["tac"][self.settled :]
        tac = np.full(
            self.noise.replicates, schedule.agreed.get(self.ahead[0] - 1, schedule.last_tac)
        )
        order = Order(tac)
        with ready(procedure) as rule:
            for step, year in enumerate(self.ahead.tolist()):
                if year in schedule.agreed:
                    order = Order(np.full_like(tac, schedule.agreed[year]))
                elif schedule.is_due(year):
                    seen = extras.seen(year, tacs[:step], tac)
                    obs = self.record.observations(year, management, schedule, tac, memory, **seen)
                    decision = decision_of(rule, management, obs)
                    order = self.fleet.order(decision, order)
                    out.decisions.append((obs, decision))
                    out.outputs["rule_failed"][self.settled + step] = decision.failed
                tac, asked = self.fleet.implement(order, advance, state, step)
                state, truth = advance(state, step, asked)
                self._enter(out.outputs, step, tac, asked, truth)
                extras.note(asked, state)
        biomass, unfished = out.outputs["spawning_biomass"], self.worlds.reference.unfished_biomass
        np.divide(biomass, unfished, out=out.outputs["depletion"])
        return out

    def past_index(self, name: str, management: Management) -> Floats:
        """Over the model's catch years: the real values, and any that are still to come."""
        known = self.surveys[name].known(max(self.shared.lag(name), management.lag(name)))
        real = self.om.data.reported_indices[name]  # It has the zeros that the fit left out.
        end = np.flatnonzero(~np.isnan(real))[-1] + 1
        known[:end] = real[:end, None]
        return known

    def _dynamics_under(self, procedure: Procedure) -> Advance:
        key, worlds = repr(procedure.measures), self.worlds
        if key not in self._dynamics:
            future = self.om.future(procedure.measures)
            self._dynamics[key] = self.om.model.project(
                worlds.values, worlds.history, future, self.noise, self.ahead
            )
        return self._dynamics[key]

    def _start(self, management: Management, schedule: Schedule) -> Trajectories:
        """Trajectories that hold only the settled years, with the record as it stands today."""
        shape, record = (len(self.years), self.noise.replicates), self.record
        for name, index in record.indices.items():
            if gap := self.surveys[name].gap:
                index[-len(self.ahead) - gap : -len(self.ahead)] = self.past_index(
                    name, management
                )[-gap:]
        out: dict[str, Any] = {
            name: np.empty(shape) for name, each in OUTPUTS.items() if not each.by
        }
        for name, values in of_truth(self.worlds.history.years).items():
            out[name] = np.empty((shape[0], *values.shape[1:-1], shape[1]))
        out["rule_failed"], out["reported_catch"] = np.zeros(shape, bool), record.catch[-shape[0] :]
        out["observed_index"] = {name: index[-shape[0] :] for name, index in record.indices.items()}
        for step in range(-self.settled, 0):
            truth = at_year(self.worlds.history.years, step)
            self._enter(out, step, schedule.agreed[self.ahead[0] + step], truth.catch, truth)
        return Trajectories(out, [])

    def _enter(self, out: dict[str, Any], step: int, tac: Any, asked: Floats, truth: Year) -> None:
        """Enter one year in the outputs, and so in the record. Settled steps are negative."""
        row, share = self.settled + step, self.fleet.reported_share if step >= 0 else 1.0
        for name, values in {"tac": tac, **of_truth(truth)}.items():
            out[name][row] = values
        reported = np.multiply(truth.catch, share, out=out["reported_catch"][row])
        np.subtract(out["catch"][row], reported, out=out["unreported_catch"][row])
        np.subtract(asked, truth.catch, out=out["shortfall"][row])
        np.maximum(truth.indices[next(iter(self.surveys))], TINY, out=out["abundance"][row])
        for name, index in out["observed_index"].items() if step >= 0 else ():
            index[row] = self.surveys[name].observe(truth.indices[name], truth.catch, step)
