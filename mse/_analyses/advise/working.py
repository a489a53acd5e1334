"""One procedure's next TAC, and how it came about."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse._simulation.constraints import steps
from mse._simulation.decision import decide
from mse._simulation.observations import Observations, real_observations
from mse._study.procedure import Procedure
from mse._study.record import StudyRecord

RULE_FAILED = "rule_failed"


@dataclass(frozen=True)
class Working:
    """`limits` has the TAC after each of management's limits. `error` says why the rule failed."""

    procedure: Procedure
    obs: Observations
    raw_tac: float
    limits: dict[str, float]
    tac: float
    error: str | None

    @classmethod
    def of(cls, procedure: Procedure, study: StudyRecord) -> "Working":
        """Makes the very decision that the closed loop makes, with the real data."""
        management = procedure.management
        obs = real_observations(study.data, study.data, management, study.settings.seed)
        tac, raw, _, error = decide(procedure, obs)
        limits = {} if error else {name: float(t[0]) for name, t in steps(management, raw, obs)}
        return cls(procedure, obs, float(raw[0]), limits, float(tac[0]), error)

    @property
    def last_tac(self) -> float:
        return float(self.obs.last_tac[0])

    @property
    def constraint(self) -> str:
        """The last limit to change the TAC, or "" if none did."""
        if self.error:
            return RULE_FAILED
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
        yield "inputs", "catches_to", int(obs.catch_years[-1])
        if obs.index_years.size:
            yield "inputs", "indices_to", int(obs.index_years[-1])
        for name, value in obs.state.items():
            if not str(name).startswith("_") and _is_one_number(value):
                yield "rule", str(name), np.asarray(value).item()
        yield ("rule", "failure", self.error) if self.error else ("rule", "raw_tac", self.raw_tac)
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
