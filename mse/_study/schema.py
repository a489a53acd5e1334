"""The top level of a study file. Families and rules check their own tables."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from mse._base.limits import MAX_PROJECTED_YEARS, MAX_REPLICATES
from mse._base.problems import Problems
from mse._study.circumstances import Protocol
from mse._study.management import Count, Management
from mse._study.reporting import ReportSettings
from mse._study.statistics import StatisticsSettings
from mse.modelling import Settings

Table = dict[str, Any]


class Objective(Settings):
    """What a statistic must be for a procedure to be acceptable."""

    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        return self

    def is_met(self, value: float) -> bool:
        """False for NaN."""
        return (self.min is None or value >= self.min) and (self.max is None or value <= self.max)


class Goal(Settings):
    """[tuning]: what procedures are tuned to, unless they say otherwise."""

    statistic: str | None = None
    target: float | list[float] | None = None


class Tuning(Settings):
    """A procedure's `tune` table: move `parameter` until `statistic` equals `target`."""

    parameter: str
    bounds: tuple[float, float]
    statistic: str
    target: float

    @model_validator(mode="after")
    def _bounds_are_in_order(self) -> Self:
        if self.bounds[0] >= self.bounds[1]:
            raise ValueError("bounds must be the lowest value and then the highest")
        return self


class StudySettings(Settings):
    format: Literal[1] = 1
    name: str = "Study"
    description: str = ""
    units: str = Field("t", description="of the catches")
    simulated: bool = Field(False, description="label the data as simulated in every output")
    seed: Count = Field(0, ge=0, lt=2**63)
    replicates: Count = Field(1000, ge=1, le=MAX_REPLICATES)
    years: Count = Field(20, ge=1, le=MAX_PROJECTED_YEARS)

    data: Table
    model: Table | None = None
    future: Table = {}
    operating_models: dict[str, Table] = {}
    grid: dict[str, dict[str, Table]] = {}
    trials: dict[str, Table] = {}
    management: Management = Management()
    procedures: dict[str, Table] = {}
    statistics: StatisticsSettings = StatisticsSettings()
    objectives: dict[str, Objective] = {}
    tuning: Goal = Goal()
    report: ReportSettings = ReportSettings()
    circumstances: Protocol = Protocol()


def study_settings(document: Table, problems: Problems) -> StudySettings:
    """Faulty top-level keys are noted and left out, so that the rest can still be checked."""
    if (settings := problems.validate(StudySettings, document, ())) is not None:
        return settings
    sound = {
        key: value
        for key, value in document.items()
        if Problems("").validate(StudySettings, {"data": {}, key: value}, ())
    }
    structural = {"data", "model", "operating_models", "grid", "trials", "statistics"}
    if "data" not in sound or structural & (document.keys() - sound.keys()):
        problems.raise_any()
    return StudySettings.model_validate(sound)
