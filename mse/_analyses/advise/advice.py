"""`mse.advise`."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mse._analyses.advise.circumstances import (
    Circumstances,
    Comparison,
    compare,
    departures,
    revisions,
)
from mse._analyses.advise.evaluation import read_evaluation
from mse._analyses.advise.season import File, this_season
from mse._analyses.advise.working import NOT_DUE, Working
from mse._analyses.common.study import StudyLike
from mse._base.errors import InputError, StudyWarning
from mse._base.names import Names
from mse._base.workers import Workers
from mse._results.reading import ResultsLike
from mse._results.tables import as_csv, refuse_to_overwrite, save_table
from mse._simulation.assessed import PAST
from mse._simulation.extras import own_assessment
from mse._study.calendar import timings, years_with_values
from mse._study.record import StudyRecord
from mse._tables.notes import reading_notes
from mse.modelling._future import future_of_index

if TYPE_CHECKING:
    import pandas as pd


LEVEL = 0.95
FILES = (
    "advice.csv",
    "advice_inputs.csv",
    "advice_working.csv",
    "advice_circumstances.csv",
    "assessment.csv",
)


def advise(
    study: StudyLike,
    out: File = None,
    *,
    procedure: Names = None,
    catch: File = None,
    indices: File = None,
    catch_at_length: File = None,
    last_tac: float | None = None,
    results: "ResultsLike | None" = None,
    level: float = LEVEL,
    seed: int | None = None,
    overwrite: bool = False,
) -> "pd.DataFrame":
    """Each procedure's TAC for the first year after the last catch that is not yet agreed.

    Returns the columns `procedure, year, tac, last_tac, raw_tac, constraint`, and writes them to
    `advice.csv` in `out`, with the inputs, the working and any `assessment.csv` beside it. A
    procedure that sets several TACs has a row for each, named in the column `quota`.
    `catch`, `indices`, `catch_at_length` and
    `last_tac` stand in for the study's.
    Given the `results` of the
    evaluation, the column `exceptional` says whether any observation since then lies outside the
    central `level` of those simulated. That, and whatever else calls for a second look, is also
    raised as a `StudyWarning`.
    """
    newer = {"catch": catch, "indices": indices, "catch_at_length": catch_at_length}
    season = this_season(study, procedure, newer, last_tac, results).select(seed=seed)
    advice = Advice.of(season, results, level)
    if out is not None:
        advice.save(Path(out), overwrite)
    advice.warn()
    return advice.summary()


@dataclass
class Advice:
    """`circumstances` is by procedure, and None if there were no results to compare with."""

    study: StudyRecord
    workings: list[Working]
    circumstances: dict[str, Circumstances] | None = None
    cautions: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, study: StudyRecord, results: "ResultsLike | None", level: float) -> "Advice":
        if not 0 < level < 1:
            raise InputError(f"level: must be between 0 and 1, such as 0.95, not {level}.")
        fit = own_assessment(study, Workers(1), quiet=False)
        advice = cls(study, [Working.of(procedure, study, fit) for procedure in study.procedures])
        for working in advice.workings:
            if working.error:
                advice.caution(working, f"the rule failed, so the last TAC stands: {working.error}")
            elif working.instead == NOT_DUE:
                advice.caution(
                    working,
                    f"it makes no decision for {working.obs.year}, and the last TAC stands. The "
                    f"next is for {working.schedule.next_due() or 'no year that is listed'}.",
                )
        advice.cautions += _overdue(study, advice.workings)
        if results is not None:
            advice.compare(results, level)
        return advice

    @property
    def year(self) -> int:
        return min(working.obs.year for working in self.workings)

    def notes(self) -> list[str]:
        """How the data were read and used."""
        data, notes = self.study.data, []
        for working in self.workings:
            management, year = working.procedure.management, working.obs.year
            if management.last_tac is None and year - 1 not in management.agreed_tacs:
                notes.append(
                    f"The catch of {year - 1} stands in for the last TAC. If they differ, give "
                    "--last-tac or set management.last_tac."
                )
            if any(quota.management.last_tac is None for quota in working.procedure.quotas):
                notes.append(
                    f"The fleets' catches of {data.years[-1]} stand in for the quotas' shares of "
                    "the last TAC. If they differ, give each quota its last_tac."
                )
            anchors = management.first_decision, management.agreed_tacs, management.decision_years
            if management.interval > 1 and not any(anchors):
                notes.append(
                    f"Decisions are taken to start in {year}. If a procedure is already in use, "
                    "set first_decision, or give --results."
                )
            lags = {name: management.lag(name) for name in years_with_values(data)}
            for name, years in years_with_values(data).items():
                which = "indices" if len(set(lags.values())) == 1 else f"values of '{name}'"
                if years.size and years[-1] > (last := year - lags[name]):
                    notes.append(
                        f"With data_lag = {lags[name]}, {which} after {last} are not used."
                    )
        return [*reading_notes(data.tables), *dict.fromkeys(notes)]

    def summary(self) -> "pd.DataFrame":
        import pandas as pd

        columns = ["procedure", "year", "tac", "last_tac", "raw_tac", "constraint", "quota"]
        rows = [
            (w.procedure.name, w.obs.year, own.tac, own.last_tac, own.raw_tac, constraint, name)
            for w in self.workings
            for name, own, constraint in w.each_tac()
        ]
        table = pd.DataFrame(rows, columns=columns)
        table = table if table.quota.any() else table.drop(columns="quota")
        if self.circumstances is not None:
            found = {n: bool(c.exceptional) for n, c in self.circumstances.items() if c.comparisons}
            table["exceptional"] = np.array([found.get(name) for name in table.procedure], object)
        return table

    def inputs(self) -> "pd.DataFrame":
        """By year, all that any of the rules saw."""
        import pandas as pd

        obs = max((working.obs for working in self.workings), key=lambda obs: obs.index_years.size)
        columns = [pd.Series(obs.catch[0], obs.catch_years, name="catch")]
        columns += [pd.Series(v[0], obs.index_years, name=name) for name, v in obs.indices.items()]
        return pd.concat(columns, axis=1).sort_index().rename_axis("year").reset_index()

    def assessments(self) -> "pd.DataFrame | None":
        """What each procedure's estimator makes of the real data, by year to the TAC's."""
        import pandas as pd

        tables = {}
        for w in self.workings:
            if w.procedure.estimator and w.instead != NOT_DUE and w.obs.assessment.converged[0]:
                stock = w.obs.assessment
                past = {"spawning_biomass": stock.spawning_biomass[:, None], **stock.past}
                columns = {
                    name: pd.Series(values[0], w.obs.year - np.arange(values.size)[::-1])
                    for name, values in past.items()
                }
                tables[w.procedure.name] = pd.DataFrame(columns, columns=PAST).sort_index()
        return pd.concat(tables, names=["procedure", "year"]).reset_index() if tables else None

    def save(self, folder: Path, overwrite: bool) -> list[str]:
        """Write every file or none. An earlier season's check never stays beside new advice."""
        import pandas as pd

        steps = [(w.procedure.name, *map(_cell, s)) for w in self.workings for s in w.steps()]
        working = pd.DataFrame(steps, columns=["procedure", "stage", "item", "value"], dtype=object)
        tables = [self.summary(), self.inputs(), working, None, self.assessments()]
        if self.circumstances is not None:
            rows = [(name, *row) for name, c in self.circumstances.items() for row in c.comparisons]
            tables[3] = pd.DataFrame(rows, columns=["procedure", *Comparison._fields])
        new = {
            folder / n: table for n, table in zip(FILES, tables, strict=True) if table is not None
        }
        there = [folder / name for name in FILES if (folder / name).is_file()]
        lost = [path for path in there if path not in new or path.read_bytes() != as_csv(new[path])]
        refuse_to_overwrite(lost, overwrite)
        for path, table in new.items():
            save_table(table, path, overwrite)
        for path in set(lost) - set(new):
            path.unlink()
        return [path.name for path in new]

    def warn(self) -> None:
        for caution in self.cautions:
            warnings.warn(caution, StudyWarning, stacklevel=3)

    def caution(self, working: Working, text: str) -> None:
        self.cautions.append(f"Procedure '{working.procedure.name}': {text}")

    def compare(self, results: ResultsLike, level: float) -> None:
        data, indices = self.study.data, self.study.data.tables.get("indices")
        last_year = max(int(table.years[-1]) for table in data.tables.values())
        run = read_evaluation(results, list(self.study.procedure_names), indices, last_year)
        first, last = run.projected_years[[0, -1]]
        if self.year < first:
            raise InputError(
                f"The results start in {first}, so they rest on newer data than these."
            )
        if run.weights.size < (needed := round(2 / (1 - level))):
            raise InputError(
                f"The results keep {run.weights.size} replicates of the reference set, and a "
                f"{level * 100:g}% range needs at least {needed}. Run more, or lower --level."
            )
        if run.name != self.study.name:
            self.cautions.append(f"The results are of '{run.name}', not '{self.study.name}'.")
        if self.year > last:
            self.cautions.append(f"The evaluation ends in {last}, and says nothing of later years.")
        for name in set(indices.columns if indices else ()) - run.revisions.keys():
            self.cautions.append(f"Index '{name}' is not in the results, so it was not checked.")
        self.cautions += revisions(run)
        self.circumstances = {}
        for working in self.workings:
            if working.procedure.name not in run.catch:
                self.caution(working, "it is not in the results, so nothing was checked.")
                continue
            found = self.circumstances[working.procedure.name] = compare(working, data, run, level)
            for text in [*departures(working, run), *_described(found, level)]:
                self.caution(working, text)


def _overdue(study: StudyRecord, workings: list[Working]) -> Iterator[str]:
    found = timings(study.data, study.monitoring)
    for name, timing in found.items():
        due = max(timing.last_due(w.obs.year, w.procedure.management.lag(name)) for w in workings)
        which = "The indices end" if len(found) == 1 else f"Index '{name}' ends"
        if timing.last_real < due and not future_of_index(study.monitoring, name).discontinued:
            yield f"{which} in {timing.last_real}, and by data_lag should reach {due}."


def _described(found: Circumstances, level: float) -> Iterator[str]:
    if missing := [f"{c.series} {c.year}" for c in found.exceptional if c.verdict == "missing"]:
        yield f"exceptional circumstances: no value for {', '.join(missing)}."
    if outside := [c for c in found.exceptional if c.verdict != "missing"]:
        listed = ", ".join(f"{c.series} {c.year} ({c.verdict})" for c in outside)
        yield (
            f"exceptional circumstances: outside the simulated {level * 100:g}% range: {listed}. "
            f"{found.chance:.1%} of the simulated futures have as many values outside it."
        )


def _cell(value: Any) -> Any:
    return value if isinstance(value, str | int | float) else str(value)
