"""Summarise a run's stored scores, and say what went wrong in it."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from mse._base.errors import StudyWarning
from mse._conditioning.worlds import BLOCK, POOL_BLOCKS, warn_of_rejections
from mse._results.journal import Done
from mse._results.layout import MESSAGE_BYTES
from mse._results.raw import Piece, RawFile
from mse._results.reading import ResultsLike, open_results
from mse._simulation.statistics.summary import Stratum, summarise
from mse._study.layers import POOLED
from mse._study.record import StudyRecord


def summary_pieces(study: StudyRecord, file: RawFile, done: Iterable[Done]) -> Iterator[Piece]:
    """The group "summary". The reference set, if there is one, follows the operating models."""
    yield from _statistics(study, file)
    yield from _incidents(study, file, sorted(done))


def warn_of_incidents(results: ResultsLike) -> None:
    with open_results(results, "summary") as stored:
        summary = stored.drop_vars("difference_se").drop_sel(om=POOLED, errors="ignore").load()
    for om, share in summary.rejected_share.to_series().items():
        warn_of_rejections(om, share)
    failures = summary.value.sel(statistic="rule_failures")
    for name in summary.procedure.values[(failures > 0).any("om")]:
        worst = {"om": failures.sel(procedure=name).idxmax().item(), "procedure": name}
        warnings.warn(
            f"Procedure '{name}' failed, and kept the last TAC, in up to "
            f"{100 * failures.sel(worst).item():.3g}% of decisions (operating model "
            f"'{worst['om']}'): {summary.failure.sel(worst).item()}",
            StudyWarning,
            stacklevel=3,
        )


def _statistics(study: StudyRecord, file: RawFile) -> Iterator[Piece]:
    weights = study.weights.values()
    strata = [Stratum.of(w, file.rows("scores/draw", om)[:]) for om, w in enumerate(weights)]
    sets = [{om: replace(stratum, weight=1.0)} for om, stratum in enumerate(strata)]
    pooled = {om: stratum for om, stratum in enumerate(strata) if stratum.weight}
    value, error = np.empty((2, *file.places["summary/value"].shape))
    paired = np.full(file.places["summary/difference_se"].shape, np.nan)
    sets += [pooled] if len(pooled) > 1 else []  # Of one model, it has that model's numbers.
    for column, (name, plugin) in enumerate(study.statistics.items()):
        for row, members in enumerate(sets):
            estimates = [
                summarise(
                    plugin.load().summary,
                    [file.rows(f"scores/{name}", om, procedure) for om in members],
                    list(members.values()),
                )
                for procedure in range(len(study.procedure_names))
            ]
            rows = [row, -1] if members.keys() == pooled.keys() else [row]
            value[rows, :, column] = [estimate.value for estimate in estimates]
            error[rows, :, column] = [estimate.error for estimate in estimates]
            if members.keys() == pooled.keys():
                paired[..., column] = [
                    [a.error_of_difference(b) for b in estimates] for a in estimates
                ]
    yield Piece("summary/value", (), value)
    yield Piece("summary/mc_se", (), error)
    yield Piece("summary/difference_se", (), paired)


def _incidents(study: StudyRecord, file: RawFile, done: list[Done]) -> Iterator[Piece]:
    shape, weights = file.places["summary/failure"].shape, list(study.weights.values())
    messages, rejected = np.zeros(shape[:2], f"S{MESSAGE_BYTES}"), np.zeros(len(weights))
    for block in reversed(done):
        rejected[block.om] += block.rejected if block.block < POOL_BLOCKS else 0
        for procedure, error in enumerate(block.errors):
            cut = error.encode(errors="replace")[:MESSAGE_BYTES].decode(errors="ignore").encode()
            messages[block.om, procedure] = cut or messages[block.om, procedure]
    share = rejected / (rejected + min(study.settings.replicates, POOL_BLOCKS * BLOCK))
    yield Piece("summary/rejected_share", (), np.append(share, share @ weights)[: shape[0]])
    yield Piece("summary/failure", (), messages.view("S1"))
