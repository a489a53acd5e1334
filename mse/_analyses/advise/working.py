"""One procedure's next TAC, and how it came about."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np

from mse._simulation.constraints import bounds, steps
from mse._simulation.decision import SHARE_OF_F_MSY, TAC, decide
from mse._simulation.estimates import Stock
from mse._simulation.extras import todays_observations
from mse._simulation.observations import Observations
from mse._study.calendar import Schedule
from mse._study.procedure import Procedure
from mse._study.record import StudyRecord

RULE_FAILED, NOT_DUE, EFFORT = "rule_failed", "not_due", "effort"


@dataclass(frozen=True)
class Working:
    """`limits` has the TAC after each of management's limits. `error` says why the rule failed.

    `instead` is NOT_DUE or EFFORT if the rule sets no TAC this year; `effort` is then what it sets.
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

    @classmethod
    def of(cls, procedure: Procedure, study: StudyRecord, fit: Stock | None) -> "Working":
        """Makes the very decision that the closed loop makes, with the real data."""
        management, obs = (
            procedure.management,
            todays_observations(study, procedure, study.data, fit),
        )
        known = procedure, obs, (schedule := Schedule.of(management, study.data))
        if not schedule.is_due(obs.year):
            return cls(*known, nan, {}, schedule.tac_in_force, instead=NOT_DUE)
        tac, raw, _, error, kind = decide(procedure, obs)
        if kind[0] != TAC and not error:
            effort = "share_of_f_msy" if kind[0] == SHARE_OF_F_MSY else "f", float(raw[0])
            return cls(*known, nan, {}, nan, instead=EFFORT, effort=effort)
        stages = bounds(management, obs.last_tac) if error else steps(management, raw, obs)
        limits = {name: float(after[0]) for name, after in stages}
        return cls(*known, float(raw[0]), limits, float(tac[0]), error)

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
        yield "inputs", "last_tac", self.last_tac
        yield "inputs", "catches_to", int(obs.catch_years[-1]) - len(self.schedule.agreed)
        if obs.index_years.size:
            yield "inputs", "indices_to", int(obs.index_years[-1])
        for name, value in obs.state.items():
            if not str(name).startswith("_") and _is_one_number(value):
                yield "rule", str(name), np.asarray(value).item()
        if self.instead == NOT_DUE:
            yield "rule", "next_decision", self.schedule.next_due()
        elif self.error:
            yield "rule", "failure", self.error
        else:
            yield "rule", *(self.effort or ("raw_tac", self.raw_tac))
        for name, tac in self.limits.items():
            if name != "zero" or self.raw_tac < 0:
                yield "limits", f"after_{name}", tac
        yield "advice", "tac", self.tac

    def _control_values(self) -> dict[str, Any]:
        """Those of the study, and the rule's defaults for the rest."""
        _, *parameters = inspect.signature(self.procedure.rule.load()).parameters.values()
        defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        given = defaults | self.procedure.parameters
        return {name: value for name, value in given.items() if value is not None}


def _is_one_number(value: Any) -> bool:
    is_array = isinstance(value, np.ndarray | np.generic | int | float)
    return is_array and np.size(value) == 1 and np.asarray(value).dtype.kind in "biuf"
