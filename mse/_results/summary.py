"""Summarise a run's stored scores, and say what went wrong in it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import MajorRemark, warn
from mse._conditioning.worlds import BLOCK, POOL_BLOCKS, warn_of_rejections
from mse._results.journal import Done
from mse._results.layout import LOCKED_SHUT, MESSAGE_BYTES, SETS_EFFORT, UNREPEATABLE
from mse._results.raw import Piece, RawFile
from mse._results.reading import ResultsLike, open_results
from mse._simulation.evaluator import ALWAYS, FAILURES
from mse._simulation.scrutiny import effort_unheld, never_worked
from mse._simulation.statistics.summary import Stratum, errors_of_differences, summarise
from mse._study.layers import POOLED
from mse._study.record import StudyRecord

if TYPE_CHECKING:
    import xarray as xr


def summary_pieces(study: StudyRecord, file: RawFile, done: Iterable[Done]) -> Iterator[Piece]:
    """The group "summary". Sets of trials, and then the reference set, follow the models."""
    yield from _statistics(study, file)
    yield from _incidents(study, file, sorted(done))


def warn_of_incidents(results: ResultsLike) -> None:
    with open_results(results, "summary") as stored:
        summary = stored.drop_vars("difference_se").load()
    for om, share in summary.rejected_share.to_series().drop(POOLED, errors="ignore").items():
        warn_of_rejections(om, share)
    warn(rule_incidents(summary))


def unscored(summary: "xr.Dataset") -> NDArray[np.bool_]:
    """By procedure, whether its rule never works, which makes it no candidate."""
    return _never_works(summary.value.sel(statistic=FAILURES).values, POOLED in summary.om.values)


def _never_works(failures: NDArray[np.float64], has_reference_set: bool) -> NDArray[np.bool_]:
    """From (om, procedure). To fail throughout a trial, but not otherwise, is a finding."""
    return (failures[-1:] if has_reference_set else failures).min(axis=0) >= ALWAYS


def rule_incidents(summary: "xr.Dataset") -> Iterator[str]:
    """What a reader must know of rules that fail, escape a limit, lock shut or do not repeat."""
    models = summary.drop_vars("difference_se", errors="ignore").drop_sel(
        om=POOLED, errors="ignore"
    )
    for name, never in zip(summary.procedure.values, unscored(summary), strict=True):
        own = models.sel(procedure=name)
        failures = own.value.sel(statistic=FAILURES).values
        cause = own.failure.values[worst := failures.argmax()]
        if never:
            yield never_worked(name, cause)
        elif failures[worst] > 0:
            yield MajorRemark(
                f"Procedure '{name}' failed, and kept the last TAC, in up to "
                f"{100 * failures[worst]:.3g}% of decisions (operating model "
                f"'{own.om.values[worst]}'): {cause.rstrip('.')}. Have the rule return a TAC there."
            )
        if limits := "unheld_limits" in own and own.unheld_limits.item():
            yield effort_unheld(name, limits)
        if "locked_share" in own and (share := own.locked_share.max().item()) > 0:
            yield (
                f"Procedure '{name}' leaves the fishery locked shut in up to {100 * share:.3g}% of "
                f"replicates (operating model '{own.locked_share.idxmax().item()}'): a TAC of zero "
                "cannot rise under max_increase, or under a rule that multiplies it. Set "
                "reopening_tac."
            )
        if own.get("unrepeatable"):
            yield (
                f"Procedure '{name}' gave other answers when it was shown the same data again, so "
                "its results may depend on --jobs, and advice will not match them. Keep its memory "
                "in obs.state, and draw random numbers with obs.normal() or obs.uniform()."
            )


def _weights(study: StudyRecord) -> NDArray[np.float64]:
    """(set, model), for each set of trials and then the reference set."""
    sets = [*study.trial_sets.values(), study.weights]
    return np.array([[weights.get(name, 0.0) for name in study.weights] for weights in sets])


def _statistics(study: StudyRecord, file: RawFile) -> Iterator[Piece]:
    strata = [
        Stratum.of(om.weight, file.rows("scores/draw", place)[:], om.sample_name)
        for place, om in enumerate(study.models)
    ]
    sets = [{om: replace(stratum, weight=1.0)} for om, stratum in enumerate(strata)]
    pooled = {om: stratum for om, stratum in enumerate(strata) if stratum.weight}
    value, error = np.empty((2, *file.places["summary/value"].shape))
    place = file.places.get("summary/difference_se")
    paired = None if place is None else np.full(place.shape, np.nan)
    for weights in _weights(study)[: len(study.trial_sets)]:
        sets.append({om: replace(strata[om], weight=w) for om, w in enumerate(weights) if w})
    sets += [pooled] if len(pooled) > 1 else []  # Of one model, it has that model's numbers.
    for column, (name, plugin) in enumerate(study.scored.items()):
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
            if paired is not None and members.keys() == pooled.keys():
                paired[..., column] = errors_of_differences(estimates, estimates)
    scored = np.array(list(study.scored)) != FAILURES
    blank = np.outer(_never_works(value[..., scored.argmin()], bool(pooled)), scored)
    value[:, blank] = error[:, blank] = np.nan
    yield Piece("summary/value", (), value)
    yield Piece("summary/mc_se", (), error)
    if paired is not None:
        paired[blank[:, None] | blank] = np.nan
        yield Piece("summary/difference_se", (), paired)


def _incidents(study: StudyRecord, file: RawFile, done: list[Done]) -> Iterator[Piece]:
    shape, weights = file.places["summary/failure"].shape, _weights(study)
    messages, rejected = np.zeros(shape[:2], f"S{MESSAGE_BYTES}"), np.zeros(len(study.models))
    for block in reversed(done):
        rejected[block.om] += block.rejected if block.block < POOL_BLOCKS else 0
        for procedure, error in enumerate(block.errors):
            cut = error.encode(errors="replace")[:MESSAGE_BYTES].decode(errors="ignore").encode()
            messages[block.om, procedure] = cut or messages[block.om, procedure]
    share = rejected / (rejected + min(study.settings.replicates, POOL_BLOCKS * BLOCK))
    yield Piece("summary/rejected_share", (), np.append(share, weights @ share)[: shape[0]])
    locked, unrepeatable = np.zeros((len(study.models), shape[1])), np.zeros(shape[1])
    unheld = np.zeros(shape[1], messages.dtype)
    for om, procedure in np.ndindex(locked.shape):
        flags = file.rows("scores/incidents", om, procedure)[:]
        locked[om, procedure] = np.count_nonzero(flags & LOCKED_SHUT) / flags.size
        unrepeatable[procedure] = unrepeatable[procedure] or bool(flags[0] & UNREPEATABLE)
        if (flags & SETS_EFFORT).any():
            unheld[procedure] = study.procedures[procedure].management.limits_set.encode()
    yield Piece("summary/locked_share", (), np.vstack([locked, weights @ locked])[: shape[0]])
    yield Piece("summary/unrepeatable", (), unrepeatable)
    yield Piece("summary/unheld_limits", (), unheld.view("S1"))
    yield Piece("summary/failure", (), messages.view("S1"))
