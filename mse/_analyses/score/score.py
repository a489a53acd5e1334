"""`mse.score`."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING

from mse._analyses.common.options import Options, takes
from mse._analyses.common.study import StudyLike, record_of
from mse._analyses.score.matching import as_projected
from mse._analyses.score.stored import Projections
from mse._base.errors import InputError
from mse._base.names import Names
from mse._report.build import write_report
from mse._results.layout import Layout
from mse._results.parts import SUFFIX, load_part, part_path, save_part
from mse._results.provenance import fingerprint
from mse._results.reading import ResultsLike, open_results, results_path
from mse._results.store import claim
from mse._results.summary import warn_of_incidents
from mse._results.tables import refuse_to_overwrite

if TYPE_CHECKING:
    import xarray as xr

FREE_OF_OBJECTIVES = ("tuning", "diagnostics", "prior_sensitivity")


@takes(("om", "replicates", "seed", "jobs", "overwrite", "report"))
def score(
    study: StudyLike,
    out: str | os.PathLike[str] | None = None,
    *,
    results: ResultsLike,
    procedure: Names = None,
    options: Options,
) -> "xr.Dataset":
    """What `run` would give for this study, from stored results and with no new projection.

    Parameters
    ----------
    study : Study, dict or path
        It may differ from the one that was run in its statistics, limits, weights, objectives and
        words, and may leave out models, procedures or replicates. Any other difference is refused.
    out : path, optional
        A new folder, which receives all that a run's would. The stored results stay as they are.
    results : path or xarray.Dataset
        Those of an earlier run.
    procedure : str or list of str, optional
        By default, all that were run.

    Returns
    -------
    xarray.Dataset
        The new results, for `performance`, `compare` and the figures.
    """
    source = results_path(results).parent
    if out is not None and Path(out).resolve() == source.resolve():
        raise InputError(f"out: {out} holds the results that are being scored. Choose another.")
    with Projections.opened(results) as stored:
        chosen = as_projected(record_of(study), stored, procedure, options)
        layout = Layout(chosen, stored.kept)
        pieces = stored.rescored(layout)
        identity = fingerprint(chosen, scored_from=stored.attributes["fingerprint"])
        with claim(out, identity, layout.size, resume=False, overwrite=options.overwrite) as store:
            with store.filling(layout, (), lambda: stored.described(chosen)) as file:
                file.file.write(pieces)
                file.take((block, []) for block in stored.incidents(chosen))
            store.write_tables()
            _carry_over(source, store.folder, options.overwrite)
            if options.report and out is not None:
                write_report(store.folder, store.overwrite)
    warn_of_incidents(store.folder)
    return open_results(store.folder)


def _carry_over(source: Path, folder: Path, overwrite: bool) -> None:
    """What other commands found, wherever it still holds."""
    with open_results(source) as old, open_results(folder) as new:
        if not (old.weight.equals(new.weight) and old.procedure.equals(new.procedure)):
            return
        attributes, objectives = new.attrs, [json.loads(r.study)["objectives"] for r in (old, new)]
    for name in (path.name.removesuffix(SUFFIX) for path in source.glob(f"*{SUFFIX}")):
        holds = name in FREE_OF_OBJECTIVES or objectives[0] == objectives[1]
        if holds and (part := load_part(source, name)) and part.agrees_with(attributes):
            files = [part_path(folder, name), *(folder / f"{table}.csv" for table in part.tables)]
            refuse_to_overwrite(files, overwrite)
            save_part(folder, name, part)
