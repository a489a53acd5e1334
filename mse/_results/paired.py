"""The Monte Carlo errors of differences between procedures, worked out from stored scores."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from mse._results.layout import DIFFERENCE_SE
from mse._results.netcdf import open_group
from mse._simulation.statistics.statistic import Floats
from mse._simulation.statistics.summary import Stratum, errors_of_differences, summarise


@dataclass(eq=False)
class PairedErrors(xr.backends.BackendArray):
    """By (procedure, other, statistic). Only the part that is asked for is worked out.

    `models` gives the weight of each that is pooled, and the name of its posterior sample, if any.
    """

    scores: xr.Dataset
    summary: xr.Dataset
    models: Mapping[str, tuple[float, str | None]]

    def __post_init__(self) -> None:
        self.shape = tuple(self.summary.sizes[name] for name in DIFFERENCE_SE.dimensions)
        self.dtype = np.dtype(DIFFERENCE_SE.dtype)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self.part)

    def part(self, key: tuple[Any, ...] = (slice(None),) * 3) -> Floats:
        places = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        firsts, seconds, statistics = (each.ravel().tolist() for each in places)
        errors = np.full((len(firsts), len(seconds), len(statistics)), np.nan)
        with self.scores:  # It opens again whenever it is read.
            by_model = [self.scores.sel(om=om) for om in self.models]
            strata = [
                Stratum.of(weight, scores["draw"].values, sample)
                for scores, (weight, sample) in zip(by_model, self.models.values(), strict=True)
            ]
            kinds = self.summary["summary"].to_series().iloc[statistics].astype(object)
            for name in kinds.index[kinds == "quantile"]:
                kinds[name] = float(self.summary["pooled"].sel(statistic=name).item())
            for column, (name, kind) in enumerate(kinds.items() if strata and errors.size else ()):
                stored = [scores.variables[name] for scores in by_model]
                estimates = {
                    place: summarise(kind, [each[place].values for each in stored], strata)
                    for place in {*firsts, *seconds}
                }
                errors[..., column] = errors_of_differences(
                    [estimates[place] for place in firsts], [estimates[place] for place in seconds]
                )
        return errors.reshape([size for each in places for size in each.shape])


def with_paired_errors(summary: xr.Dataset, root: xr.Dataset, path: Path) -> xr.Dataset:
    """The summary of a run with too many procedures to store `difference_se`, as if it had."""
    samples = json.loads(root.attrs["sample_of"])
    weights = root.weight.to_series()
    models = {om: (weight, samples.get(om)) for om, weight in weights[weights > 0].items()}
    with open_group(path, "scores") as scores:
        errors = indexing.LazilyIndexedArray(PairedErrors(scores, summary.copy(), models))
    summary["difference_se"] = xr.Variable(
        DIFFERENCE_SE.dimensions, errors, DIFFERENCE_SE.attributes
    )
    return summary
