"""The closed loop."""

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.worlds import Worlds
from mse._simulation.ages import AgeSampler
from mse._simulation.decision import Decision, assessing, decision_of, ready
from mse._simulation.extras import Extras
from mse._simulation.fleet import Account, Fishing, Implementation
from mse._simulation.monitoring import Survey
from mse._simulation.observations import Floats, Observations
from mse._simulation.outputs import OUTPUTS, in_areas, of_truth, parts_of
from mse._simulation.record import Record
from mse._simulation.shortcut import AssessedStock, unfished_run
from mse._study.calendar import Schedule, years_with_values
from mse._study.management import Management
from mse._study.operating_model import OperatingModel
from mse._study.procedure import Procedure
from mse.modelling import CATCH_AT_AGE, TINY, Advance, Noise, StockData, Year, at_year

KEPT_MEASURES = 3


class Trajectories(NamedTuple):
    """What one procedure did to one block of replicates.

    `outputs` are (year, replicate), with any fleet or area between. The indices are by name.
    """

    outputs: dict[str, Any]
    decisions: list[tuple[Observations, Decision]]


class Simulator:
    """One block of replicates with its future drawn, against which procedures take turns.

    The first `settled` of the `years` are in the model's history already, since an index has
    seen them. `shared` is the study's own [management], and `fit` its own assessment. `mode` is
    this model's estimate of its parameters. The next projection overwrites the catches and indices
    of the one before.
    """

    def __init__(
        self,
        om: OperatingModel,
        worlds: Worlds,
        data: StockData,
        noise: Noise,
        years: NDArray[np.int64],
        shared: Management | None = None,
        fit: AssessedStock | None = None,
        mode: Floats | None = None,
    ) -> None:
        self.om, self.worlds, self.data, self.noise, self.years = om, worlds, data, noise, years
        self.shared, self.fit, self.mode = shared or Management(), fit, mode
        self.settled = int(om.data.years[-1] - data.years[-1])
        self.stock = AssessedStock(om, worlds.values, worlds.history, worlds.reference)
        future, self.ahead = om.future(), years[self.settled :]
        self.surveys = {n: Survey(n, worlds, future, noise, self.ahead) for n in worlds.indices}
        self.record = Record.of(data, om.data, future, years[-1], noise)
        self.past, self.parts = in_areas(worlds.history.years, future), parts_of(om)
        self._by_measures: dict[str, tuple[Implementation, Advance]] = {}

    def project(self, procedure: Procedure) -> Trajectories:
        """Observe, decide and constrain, implement, advance."""
        management, schedule = procedure.management, Schedule.of(procedure.management, self.data)
        (fleets, advance), state = self._under(procedure.measures), self.worlds.history.state
        world = self.stock, self.fit, advance, self.noise, self.ahead
        extras = Extras(procedure, schedule, self.data, *world, self.record, lambda: self.samplers)
        out, memory = self._start(management, schedule), dict[str, Any]()
        last_tac = schedule.agreed.get(self.ahead[0] - 1, schedule.last_tac)
        tacs, tac = out.outputs["tac"][self.settled :], np.full(self.noise.replicates, last_tac)
        fishing = Fishing(fleets, advance, tac, management.banking or 0.0)
        in_season = [name for name in self.surveys if not management.lag(name)]
        with ready(procedure) as rule, assessing(procedure) as assess:
            for step, year in enumerate(self.ahead.tolist()):
                if early := in_season * schedule.is_due(year):
                    self._observe(early, fishing.foretaste(state, step), step, in_season)
                if year in schedule.agreed:
                    fishing.agree(np.full_like(tac, schedule.agreed[year]))
                elif schedule.is_due(year):
                    seen = extras.seen(year, tacs[:step], tac) | {"fleets": fleets.under_tac}
                    obs = self.record.observations(year, management, schedule, tac, memory, **seen)
                    decision = decision_of(rule, management, obs := assess(obs))
                    fishing.follow(decision)
                    out.decisions.append((obs, decision))
                    out.outputs["rule_failed"][self.settled + step] = decision.failed
                state, truth, account = fishing.fish(state, step)
                self._enter(out.outputs, step, truth, account)
                self._observe([n for n in self.surveys if n not in early], truth, step, in_season)
                extras.note(account.asked, state, partial(fleets.reported, truth))
                tac = account.tac
        biomass, unfished = out.outputs["spawning_biomass"], self.worlds.reference.unfished_biomass
        np.divide(biomass, unfished, out=out.outputs["depletion"])
        return out

    @property
    def abundance_today(self) -> Floats:
        """What the first index is proportional to in the last catch year."""
        return np.maximum(self.past.indices[next(iter(self.surveys))][-1 - self.settled], TINY)

    @cached_property
    def never_fished(self) -> Floats:
        """The spawning biomass of every past and projected year, had no one ever fished."""
        if (stock := self.stock.never_fished) is None:
            years = len(self.om.data.years) + len(self.ahead)
            return np.full((years, self.noise.replicates), np.nan)
        values, history = stock.values, stock.history
        advance = self.om.model.project(values, history, self.om.future(), self.noise, self.ahead)
        biomass = unfished_run(advance, history.state, range(len(self.ahead)))[1]
        return np.vstack([history.years.spawning_biomass, biomass])

    @cached_property
    def samplers(self) -> dict[str, AgeSampler]:
        """Of each series that has ages."""
        om, real = self.om, self.om.model.age_samples()
        if not real or self.mode is None:
            return {}
        fitted = AssessedStock.at(om, self.mode).biology({}, self.ahead[0] + 1)
        totals = om.data.indices | {CATCH_AT_AGE: om.data.reported_catch}
        assert fitted is not None
        return {n: AgeSampler(n, own, fitted, totals[n], om.future()) for n, own in real.items()}

    def past_index(self, name: str, management: Management) -> Floats:
        """Over the model's catch years: the real values, and any that are still to come."""
        known = self.surveys[name].known(max(self.shared.lag(name), management.lag(name)))
        real = self.om.data.reported_indices[name]  # It has the zeros that the fit left out.
        end = np.flatnonzero(~np.isnan(real))[-1] + 1
        known[:end] = real[:end, None]
        return known

    def _under(self, measures: dict[str, Any]) -> tuple[Implementation, Advance]:
        """Only the last few are kept, since a search may try thousands."""
        if (key := repr(measures)) not in self._by_measures:
            self._by_measures = dict([*self._by_measures.items()][-KEPT_MEASURES:])
            future, values, history = (
                self.om.future(measures),
                self.stock.values,
                self.stock.history,
            )
            advance = self.om.model.project(values, history, future, self.noise, self.ahead)
            self._by_measures[key] = (
                Implementation(self.stock, future, self.noise, len(self.ahead)),
                advance,
            )
        return self._by_measures[key]

    def _start(self, management: Management, schedule: Schedule) -> Trajectories:
        """Trajectories that hold only the settled years, with the record as it stands today."""
        shape, record = (len(self.years), self.noise.replicates), self.record
        for name, index in record.indices.items():
            if gap := self.surveys[name].gap:
                index[-len(self.ahead) - gap : -len(self.ahead)] = self.past_index(
                    name, management
                )[-gap:]
        out: dict[str, Any] = {
            name: np.empty(shape) for name, each in OUTPUTS.items() if each.is_plain
        }
        for name, values in of_truth(self.past).items():
            out[name] = np.empty((shape[0], *values.shape[1:-1], shape[1]))
        out["rule_failed"], out["reported_catch"] = np.zeros(shape, bool), record.catch[-shape[0] :]
        out["observed_index"] = {name: index[-shape[0] :] for name, index in record.indices.items()}
        for step in range(-self.settled, 0):
            truth, tac = at_year(self.past, step), np.full(1, schedule.agreed[self.ahead[0] + step])
            self._enter(out, step, truth, Account(tac, truth.catch, truth.catch, 0 * tac))
        return Trajectories(out, [])

    def _enter(self, out: dict[str, Any], step: int, truth: Year, account: Account) -> None:
        """Enter one year in the outputs, and so in the record. Settled steps are negative."""
        row, (tac, _, reported, shortfall) = self.settled + step, account
        own = {"tac": tac, "reported_catch": reported, "shortfall": shortfall}
        for name, values in (own | of_truth(truth)).items():
            out[name][row] = values
        np.subtract(out["catch"][row], reported, out=out["unreported_catch"][row])
        np.maximum(truth.indices[next(iter(self.surveys))], TINY, out=out["abundance"][row])

    def _observe(self, names: list[str], truth: Year, step: int, in_season: list[str]) -> None:
        """A real value for the first projected year stands, if its index is seen `in_season`."""
        for name in names:
            index = self.surveys[name].observe(truth.indices[name], truth.catch, step)
            if not step and name in in_season and name in years_with_values(self.data):
                real = self.data.tables["indices"].values_in(name, self.ahead[:1])
                index = index if np.isnan(real) else real
            self.record.indices[name][step - len(self.ahead)] = index
