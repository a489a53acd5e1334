"""How far a run's risks rest on the priors. Its replicates are reweighted; none is run again."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mse._base.errors import StudyWarning
from mse._conditioning.posterior import priors
from mse._conditioning.posterior.sample import Sample
from mse._results.parts import Part, part_path, save_part
from mse._results.provenance import provenance
from mse._results.reading import open_results
from mse._results.tables import refuse_to_overwrite
from mse._simulation.statistics.statistic import Floats
from mse._study.layers import POOLED
from mse._study.operating_model import OperatingModel
from mse._study.record import StudyRecord

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

PART, CURVES = "prior_sensitivity", "prior_sensitivity_curves"
COLUMNS = ["om", "parameter", "change", "procedure", "statistic", "value", "changed", "matters"]
TODAY = ("median_depletion_today", "risk_today")
MOST_REPLICATES = 10_000
"""Of each model, that are reweighted."""
SURE = 3.0
"""A move matters only if it is so many Monte Carlo errors."""

Changes = Mapping[tuple[str, str], priors.OtherPrior]
"""By parameter and kind. The reference set takes a change in all of its models that have it."""


class _Risk(NamedTuple):
    """By (procedure, year): a risk, then for each change its move and the variance of that.

    A risk that is not of the worst year has one year.
    """

    level: Floats
    moves: dict[tuple[str, str], Floats]


def sensitivity_files(folder: Path) -> list[Path]:
    """The tables, and then the part, which shows that they are not someone else's."""
    return [*(folder / f"{name}.csv" for name in (PART, CURVES)), part_path(folder, PART)]


def save_sensitivity(
    folder: Path, study: StudyRecord, samples: Mapping[str, Sample], overwrite: bool
) -> None:
    """Add the part to a finished run, and warn of what matters."""
    import pandas as pd

    sampled = [om for om in study.models if om.name in samples]
    tried = {om.name: priors.changes(om.built, samples[om.name].vectors) for om in sampled}
    if not any(tried.values()):
        return
    rows = [row for om in sampled for row in _of_today(om, samples[om.name], tried[om.name])]
    changes = {om: {(c.parameter.name, c.kind): c for c in each} for om, each in tried.items()}
    with open_results(folder, "scores") as scores, open_results(folder, "summary") as summary:
        rows += _of_risks(study, scores, summary[["value"]].load(), changes)
        labels = summary.long_name.to_series()
    if not rows:  # The family has no depletion, and so no risk.
        return
    *files, part = sensitivity_files(folder)
    refuse_to_overwrite(files, overwrite or part.is_file())
    table = pd.DataFrame(rows)
    table = table.iloc[np.argsort(-(table.changed - table.value).abs(), kind="stable")]
    told = list(_remarks(table, sampled, labels))
    furthest = table.drop_duplicates(["om", "parameter", "procedure", "statistic"]).sort_index()
    first = {id(samples[om.name]): om for om in reversed(sampled)}
    tables = {
        PART: furthest[COLUMNS].reset_index(drop=True),
        CURVES: pd.concat([_curves(om, samples[om.name]) for om in reversed(first.values())]),
    }
    sharing = {om.name: first[id(samples[om.name])].name for om in sampled}
    with open_results(folder) as results:  # They know the tuned values, which `study` may not.
        attributes = provenance(study) | {key: results.attrs[key] for key in ("study", "code")}
    save_part(folder, PART, Part(attributes | {"remarks": told, "sample_of": sharing}, tables))
    for remark in told:
        warnings.warn(remark, StudyWarning, stacklevel=4)


def _row(om: str, change: priors.OtherPrior, *cells: Any) -> dict[str, Any]:
    row = dict(zip(COLUMNS, (om, change.parameter.name, change.words, *cells), strict=True))
    return row | {"cause": change}


def _of_today(
    om: OperatingModel, sample: Sample, tried: Sequence[priors.OtherPrior]
) -> Iterator[dict[str, Any]]:
    if tried and "depletion" in sample.quantities:
        now, then, sizes = priors.depletion_moves(tried, sample.quantities["depletion"].ravel())
        for change, after, size in zip(tried, then, sizes, strict=True):
            for cells in zip(TODAY, now, after, size >= 1, strict=True):
                yield _row(om.name, change, "", *cells)


def _of_risks(
    study: StudyRecord, scores: "xr.Dataset", summary: "xr.Dataset", changes: Mapping[str, Changes]
) -> Iterator[dict[str, Any]]:
    weights = {om: weight for om, weight in study.weights.items() if weight}
    for name in filter(study.settings.statistics.is_chance, study.statistics):
        if study.statistics[name].load().summary not in ("mean", "worst_year"):
            continue
        risks = {
            om: _reweighted(scores.sel(om=om), name, changes.get(om, {})) for om in study.weights
        }
        known = dict(changes)
        if len(weights) > 1:
            known[POOLED] = {k: c for om in weights for k, c in changes.get(om, {}).items()}
            risks[POOLED] = _pooled([risks[om] for om in weights], list(weights.values()))
        for om in known:
            values, (level, moves) = summary.value.sel(om=om, statistic=name).values, risks[om]
            for key, (move, variance) in moves.items():
                shifts = (level + move).max(axis=1) - level.max(axis=1)
                limits = np.maximum(SURE * np.sqrt(variance.max(axis=1)), priors.RISK_MATTERS)
                for procedure, value, shift, limit in zip(
                    study.procedure_names, values, shifts, limits, strict=True
                ):
                    if np.isfinite(value + shift):
                        cells = value, np.clip(value + shift, 0, 1), abs(shift) >= limit
                        yield _row(om, known[om][key], procedure, name, *cells)


def _reweighted(scores: "xr.Dataset", name: str, changes: Changes) -> _Risk:
    first = scores.isel(replicate=slice(MOST_REPLICATES))
    draws = first["draw"].values
    each = first[name].values.reshape(first.sizes["procedure"], draws.size, -1).astype(float)
    level, moves = each.mean(axis=1), {}
    offsets = each - level[:, None]
    for key, change in changes.items():
        if (weights := change.weights[draws]).any():
            excess = weights / weights.sum() - 1 / draws.size
            moves[key] = np.stack([excess @ offsets, excess**2 @ offsets**2])
    return _Risk(level, moves)


def _pooled(risks: Sequence[_Risk], weights: Sequence[float]) -> _Risk:
    moves: dict[tuple[str, str], Any] = {}
    for risk, weight in zip(risks, weights, strict=True):
        for key, (move, variance) in risk.moves.items():
            moves[key] = moves.get(key, 0) + np.stack([weight * move, weight**2 * variance])
    return _Risk(np.tensordot(weights, [risk.level for risk in risks], 1), moves)


def _remarks(
    table: "pd.DataFrame", sampled: Sequence[OperatingModel], labels: "pd.Series"
) -> Iterator[str]:
    """Of the reference set; and of the model that is moved most, unless its fit has said so."""
    matter = table[table.matters]
    said = matter.om[matter.procedure == ""]
    rest = matter[(matter.om != POOLED) & ~matter.om.isin(said)]
    for om in [POOLED, *rest.om[:1]]:
        if not (rows := matter[matter.om == om]).empty:
            worst = rows.iloc[0]
            model = next((each for each in sampled if each.name == om), sampled[0])
            subject = f"'{labels[worst.statistic]}' under {worst.procedure}"
            said = priors.remark(model.built, list(rows.cause), subject, worst.value, worst.changed)
            yield f"{om}: {said}"


def _curves(om: OperatingModel, sample: Sample) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(
        [
            (om.name, parameter.name, parameter.on_log_scale, *point)
            for parameter, draws in priors.scalar_draws(om.built, sample.vectors)
            for point in zip(*priors.densities(parameter, draws), strict=True)
        ],
        columns=["om", "parameter", "log_scale", "value", "prior", "posterior"],
    )
