"""One procedure's next TAC, and how it came about."""

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from math import nan
from typing import TYPE_CHECKING, Any

import numpy as np

from mse._simulation.answers import HARVEST_RATE, SHARE_OF_F_MSY, SPR, TAC
from mse._simulation.assessed import PAST
from mse._simulation.constraints import bounds, steps
from mse._simulation.decision import Decision, decide
from mse._simulation.extras import todays_observations
from mse._simulation.observations import Observations
from mse._simulation.shortcut import AssessedStock
from mse._study.calendar import Schedule, years_with_values
from mse._study.procedure import Procedure
from mse._study.record import StudyRecord
from mse.modelling import StockData

if TYPE_CHECKING:
    import pandas as pd

RULE_FAILED, NOT_DUE, EFFORT = "rule_failed", "not_due", "effort"
EFFORTS = {HARVEST_RATE: "f", SHARE_OF_F_MSY: "share_of_f_msy", SPR: "spr"}


@dataclass(frozen=True)
class Working:
    """`limits` has the TAC after each of management's limits. `error` says why the rule failed.

    `instead` is NOT_DUE or EFFORT if the rule sets no TAC this year; `effort` is then what it sets.
    If the TAC is in `parts`, each has its working under the name of its quota or fleets.
    """

    procedure: Procedure
    obs: Observations
    schedule: Schedule
    raw_tac: float
    limits: dict[str, float]
    tac: float
    error: str | None = None
    instead: str = ""
    effort: tuple[str, float] | None = None
    parts: Mapping[str, "Working"] = field(default_factory=dict)

    @classmethod
    def of(cls, procedure: Procedure, study: StudyRecord, fit: AssessedStock | None) -> "Working":
        """Makes the very decision that the closed loop makes, with the real data."""
        obs = todays_observations(study, procedure, study.data, fit)
        schedule = Schedule.of(procedure.management, study.data)
        if not schedule.is_due(obs.year):
            parts = {
                quota.name: cls._standing(
                    quota, replace(obs, last_tac=obs.last_tac * quota.share), schedule
                )
                for quota in procedure.quotas
            }
            return replace(cls._standing(procedure, obs, schedule), parts=parts)
        decision, parts = decide(procedure, obs), {}
        obs = decision.seen or obs
        quotas = {quota.fleets: quota for quota in procedure.quotas}
        for group, own in decision.parts.items() if quotas or not decision.error else ():
            if quota := quotas.get(group):
                parts[quota.name] = cls._made(quota, own.seen or obs, schedule, own)
            else:
                unknown = replace(obs, last_tac=obs.last_tac * nan, state={})
                part = cls._made(procedure, unknown, schedule, own)
                parts[" + ".join(group)] = replace(part, limits={})
        return replace(cls._made(procedure, obs, schedule, decision), parts=parts)

    @classmethod
    def _standing(cls, procedure: Procedure, obs: Observations, schedule: Schedule) -> "Working":
        return cls(procedure, obs, schedule, nan, {}, float(obs.last_tac[0]), instead=NOT_DUE)

    @classmethod
    def _made(
        cls, procedure: Procedure, obs: Observations, schedule: Schedule, decision: Decision
    ) -> "Working":
        (tac, raw, _, error, kind, *_), known = decision, (procedure, obs, schedule)
        if kind[0] != TAC and not error and not decision.parts:
            return cls(
                *known, nan, {}, nan, instead=EFFORT, effort=(EFFORTS[kind[0]], float(raw[0]))
            )
        management = procedure.management
        stages = steps(management, raw, obs)
        if error or procedure.quotas:
            stages = bounds(management, raw if procedure.quotas else obs.last_tac)
        limits = {name: float(after[0]) for name, after in stages if kind[0] == TAC or error}
        return cls(*known, float(raw[0]), limits, float(tac[0]), error)

    def each_tac(self) -> Iterator[tuple[str, "Working", str]]:
        """The name of each that is set, its working, and the last limit to change it."""
        for name, own in self.parts.items() or [("", self)]:
            is_scaled = own is not self and self.constraint in self.limits and not own.instead
            yield name, own, self.constraint if is_scaled else own.constraint

    @property
    def last_tac(self) -> float:
        return float(self.obs.last_tac[0])

    @property
    def constraint(self) -> str:
        """The last limit to change the TAC, or "" if none did."""
        if self.error or self.instead:
            return self.instead or RULE_FAILED
        before = zip(self.limits, [self.raw_tac, *self.limits.values()], strict=False)
        changed = [name for name, tac in before if self.limits[name] != tac]
        return changed[-1] if changed else ""

    def steps(self) -> Iterator[tuple[str, str, Any]]:
        """Each line of the working: its stage, its name and its value."""
        procedure, obs = self.procedure, self.obs
        management = procedure.management.model_dump(exclude_defaults=True, exclude={"last_tac"})
        yield "settings", "rule", procedure.rule.name
        for name, value in (self._control_values() | management | procedure.measures).items():
            yield "settings", name, value
        if estimator := procedure.estimator:
            yield "settings", "estimator", estimator.code.name
            yield from (("settings", f"estimator.{k}", v) for k, v in estimator.settings.items())
        yield "inputs", "last_tac", self.last_tac
        yield "inputs", "catches_to", int(obs.catch_years[-1]) - len(self.schedule.agreed)
        if obs.index_years.size:
            yield "inputs", "indices_to", int(obs.index_years[-1])
        for name, value in obs.state.items():
            if not str(name).startswith("_") and _is_one_number(value):
                yield "rule", str(name), np.asarray(value).item()
        for name, own in self.parts.items():
            lines = (line for line in own.steps() if procedure.quotas or line[0] == "advice")
            yield from ((f"{name}: {stage}", *rest) for stage, *rest in lines)  # type: ignore[misc]
        if self.instead == NOT_DUE:
            yield "rule", "next_decision", self.schedule.next_due() or "none"
        elif self.error:
            yield "rule", "failure", self.error
        else:
            yield "rule", *(self.effort or ("raw_tac", self.raw_tac))
        for name, tac in self.limits.items():
            if name != "zero" or self.raw_tac < 0:
                yield "limits", f"after_{name}", tac
        yield "advice", "tac", self.tac

    def notes(self, data: StockData) -> Iterator[str]:
        """What was assumed, and which data were not used."""
        management, year = self.procedure.management, self.obs.year
        if management.last_tac is None and year - 1 not in management.agreed_tacs:
            yield (
                f"The catch of {year - 1} stands in for the last TAC. If they differ, give "
                "--last-tac or set management.last_tac."
            )
        if any(quota.management.last_tac is None for quota in self.procedure.quotas):
            yield (
                f"The fleets' catches of {data.years[-1]} stand in for the quotas' shares of "
                "the last TAC. If they differ, give each quota its last_tac."
            )
        anchors = management.first_decision, management.agreed_tacs, management.decision_years
        if management.interval > 1 and not any(anchors):
            yield (
                f"Decisions are taken to start in {year}. If a procedure is already in use, "
                "set first_decision, or give --results."
            )
        lags = {name: management.lag(name) for name in years_with_values(data)}
        for name, years in years_with_values(data).items():
            which = "indices" if len(set(lags.values())) == 1 else f"values of '{name}'"
            if years.size and years[-1] > (last := year - lags[name]):
                yield f"With data_lag = {lags[name]}, {which} after {last} are not used."

    def assessment(self) -> "pd.DataFrame | None":
        """What its estimator makes of the real data, by year to the TAC's."""
        import pandas as pd

        if not self.procedure.estimator or self.instead == NOT_DUE:
            return None
        if not (stock := self.obs.assessment).converged[0]:
            return None
        past = {"spawning_biomass": stock.spawning_biomass[:, None], **stock.past}
        columns = {
            name: pd.Series(values[0], self.obs.year - np.arange(values.size)[::-1])
            for name, values in past.items()
        }
        return pd.DataFrame(columns, columns=PAST).sort_index()

    def _control_values(self) -> dict[str, Any]:
        """Those of the study, and the rule's defaults for the rest."""
        _, *parameters = inspect.signature(self.procedure.rule.load()).parameters.values()
        defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        given = defaults | self.procedure.parameters
        return {name: value for name, value in given.items() if value is not None}


def _is_one_number(value: Any) -> bool:
    is_array = isinstance(value, np.ndarray | np.generic | int | float)
    return is_array and np.size(value) == 1 and np.asarray(value).dtype.kind in "biuf"
