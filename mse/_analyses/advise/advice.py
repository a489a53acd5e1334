"""`mse.advise`."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mse._analyses.advise.circumstances import (
    Circumstances,
    compare,
    departures,
    other_protocol,
    revisions,
)
from mse._analyses.advise.evaluation import Evaluation, read_evaluation
from mse._analyses.advise.files import write_all
from mse._analyses.advise.season import File, this_season
from mse._analyses.advise.series import indices_of
from mse._analyses.advise.sheet import sheet
from mse._analyses.advise.working import NOT_DUE, Working
from mse._analyses.common.study import StudyLike
from mse._base.errors import InputError, StudyWarning
from mse._base.names import Names
from mse._base.workers import Workers
from mse._results.circumstances import Comparison
from mse._results.reading import ResultsLike
from mse._results.tables import as_csv
from mse._simulation.extras import own_assessment
from mse._study.calendar import timings
from mse._study.circumstances import Protocol
from mse._study.record import StudyRecord
from mse._tables.notes import reading_notes
from mse.modelling._future import future_of_index

if TYPE_CHECKING:
    import pandas as pd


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
    level: float | None = None,
    seed: int | None = None,
    overwrite: bool = False,
) -> "pd.DataFrame":
    """Each procedure's TAC for the first year after the last catch that is not yet agreed.

    It makes the very decision that the closed loop makes, with the real data. Whatever calls for
    a second look, such as exceptional circumstances, is raised as a `StudyWarning`.

    Parameters
    ----------
    study : Study or path
        The study, or its file. It needs a `[model]` only if a rule acts on an assessment.
    out : path, optional
        The folder for `advice.csv` and the sheet `advice.html`, with the inputs, the working and
        any `assessment.csv` beside them. By default nothing is written.
    procedure : str or list of str, optional
        The procedures to apply. By default, all.
    catch, indices, catch_at_length : path, optional
        Files of newer data, in place of the study's.
    last_tac : float, optional
        The TAC now in force, in place of the study's.
    results : xarray.Dataset or path, optional
        The results of the evaluation, or their folder. Observations that are new since then are
        checked by the protocol in the study's `[circumstances]`. Without them, none is checked.
    level : float, optional
        The central share of simulated values that is ordinary, in place of the protocol's, whose
        default is 0.95.
    seed : int, optional
        For rules that draw random numbers, in place of the study's.
    overwrite : bool, default False
        Whether to replace files in `out` that hold other advice.

    Returns
    -------
    pandas.DataFrame
        The columns `procedure, year, tac, last_tac, raw_tac, constraint`. A procedure that sets
        several TACs has a row for each, named in the column `quota`. Given `results`, the column
        `exceptional` is True or False, or None where there was nothing to check.

    Raises
    ------
    InputError
        If the study, the data or the results cannot be used, or a file would be lost.

    Examples
    --------
    >>> import mse
    >>> study = mse.init("advised", example="south_coast")
    >>> mse.advise(study, procedure="slope", last_tac=400).tac.round(1).item()
    416.7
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
    """`circumstances` is by procedure, and None if there were no results to compare with.

    `cautions` concern every procedure, and `own_cautions` are by procedure.
    """

    study: StudyRecord
    protocol: Protocol
    workings: list[Working]
    evaluation: Evaluation | None = None
    circumstances: dict[str, Circumstances] | None = None
    cautions: list[str] = field(default_factory=list)
    own_cautions: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, study: StudyRecord, results: "ResultsLike | None", level: float | None) -> "Advice":
        protocol = study.settings.circumstances
        if level is not None:
            if not 0 < level < 1:
                raise InputError(f"level: must be between 0 and 1, such as 0.95, not {level}.")
            protocol = protocol.model_copy(update={"level": float(level)})
        fit = own_assessment(study, Workers(1), quiet=False)
        advice = cls(study, protocol, [Working.of(each, study, fit) for each in study.procedures])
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
            advice.compare(results)
        return advice

    @property
    def year(self) -> int:
        return min(working.obs.year for working in self.workings)

    def notes(self) -> list[str]:
        """How the data were read and used."""
        used = (note for working in self.workings for note in working.notes(self.study.data))
        return [*reading_notes(self.study.data.tables), *dict.fromkeys(used)]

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

        tables = {w.procedure.name: t for w in self.workings if (t := w.assessment()) is not None}
        return pd.concat(tables, names=["procedure", "year"]).reset_index() if tables else None

    def save(self, folder: Path, overwrite: bool) -> list[str]:
        """Write every file or none. An earlier season's check never stays beside new advice."""
        import pandas as pd

        steps = [(w.procedure.name, *map(_cell, s)) for w in self.workings for s in w.steps()]
        working = pd.DataFrame(steps, columns=["procedure", "stage", "item", "value"], dtype=object)
        checks = None
        if self.circumstances is not None:
            rows = [(name, *row) for name, c in self.circumstances.items() for row in c.comparisons]
            checks = pd.DataFrame(rows, columns=["procedure", *Comparison._fields])
        tables = {
            "advice.csv": self.summary(),
            "advice_inputs.csv": self.inputs(),
            "advice_working.csv": working,
            "advice_circumstances.csv": checks,
            "assessment.csv": self.assessments(),
        }
        contents = {name: None if t is None else as_csv(t) for name, t in tables.items()}
        contents["advice.html"] = self._sheet().encode(errors="replace")
        write_all(folder, contents, overwrite)
        return [name for name, content in contents.items() if content is not None]

    def _sheet(self) -> str:
        cautions = {
            name: [*self.own_cautions.get(name, []), *self.cautions]
            for name in self.study.procedure_names
        }
        return sheet(self.study, self.workings, self.evaluation, self.circumstances or {}, cautions)

    def warn(self) -> None:
        cautions = list(self.cautions)
        for name in self.study.procedure_names:
            found = (self.circumstances or {}).get(name)
            own = [*self.own_cautions.get(name, []), *(found.cautions() if found else [])]
            cautions += [f"Procedure '{name}': {text}" for text in own]
        for caution in cautions:
            warnings.warn(caution, StudyWarning, stacklevel=3)

    def caution(self, working: Working, text: str) -> None:
        self.own_cautions.setdefault(working.procedure.name, []).append(text)

    def compare(self, results: ResultsLike) -> None:
        data, protocol = self.study.data, self.protocol
        names = list(self.study.procedure_names)
        run = self.evaluation = read_evaluation(results, names, data, protocol)
        first, last = run.projected_years[[0, -1]]
        if self.year < first:
            raise InputError(
                f"The results start in {first}, so they rest on newer data than these."
            )
        if run.weights.size < (needed := protocol.fewest_replicates):
            raise InputError(
                f"The results keep {run.weights.size} replicates of the reference set, and a "
                f"{protocol.range_in_words} needs at least {needed}. Run more, or lower --level."
            )
        if run.name != self.study.name:
            self.cautions.append(f"The results are of '{run.name}', not '{self.study.name}'.")
        if self.year > last:
            self.cautions.append(f"The evaluation ends in {last}, and says nothing of later years.")
        for name in protocol.watched(indices := indices_of(data)):
            if name in indices and name not in run.revisions:
                self.cautions.append(
                    f"Index '{name}' is not in the results, so it was not checked."
                )
        self.cautions += other_protocol(self.study.settings.circumstances, protocol, run)
        self.cautions += revisions(run)
        self.circumstances = {}
        for working in self.workings:
            if working.procedure.name not in run.simulated:
                self.caution(working, "it is not in the results, so nothing was checked.")
                continue
            self.circumstances[working.procedure.name] = compare(working, data, run, protocol)
            for text in departures(working, run):
                self.caution(working, text)


def _overdue(study: StudyRecord, workings: list[Working]) -> Iterator[str]:
    found = timings(study.data, study.monitoring)
    for name, timing in found.items():
        due = max(timing.last_due(w.obs.year, w.procedure.management.lag(name)) for w in workings)
        which = "The indices end" if len(found) == 1 else f"Index '{name}' ends"
        if timing.last_real < due and not future_of_index(study.monitoring, name).discontinued:
            yield f"{which} in {timing.last_real}, and by data_lag should reach {due}."


def _cell(value: Any) -> Any:
    return value if isinstance(value, str | int | float) else str(value)
