"""Whether there were enough replicates to tell two procedures apart."""

import json
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse._base.errors import InputError, suggestion
from mse._results.reading import ResultsLike, open_results, stored_table
from mse._simulation.statistics.statistic import Floats
from mse._study.layers import POOLED

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

CONFIDENCE, POWER = 0.95, 0.8


class Difference(IntEnum):
    """Of one procedure from another. Only a report knows which were `TUNED` alike."""

    UNKNOWN, SAME, TOO_CLOSE, BETTER, WORSE, TUNED = range(6)

    @property
    def said(self) -> str:
        return self.name.lower().replace("_", " ")


class Pairs(NamedTuple):
    """The arrays are by (procedure, other, statistic), and each `verdict` is a `Difference`."""

    procedures: list[str]
    statistics: list[str]
    difference: Floats
    mc_se: Floats
    verdict: NDArray[np.int64]
    replicates_needed: Floats

    def on(self, statistics: list[str]) -> "Pairs":
        places = [self.statistics.index(name) for name in statistics]
        arrays = {key: getattr(self, key)[..., places] for key in self._fields[2:]}
        return self._replace(statistics=statistics, **arrays)

    def table(self, chosen: tuple[NDArray[np.intp], ...]) -> "pd.DataFrame":
        """A row for each of those places in the arrays."""
        import pandas as pd

        labels = (np.array(each, object) for each in (self.procedures, *self[:2]))
        names = [own[places] for own, places in zip(labels, chosen, strict=True)]
        columns = dict(zip(("procedure", "other", "statistic"), names, strict=True))
        columns |= {key: getattr(self, key)[chosen] for key in self._fields[2:]}
        said = np.array([each.said for each in Difference], object)
        return pd.DataFrame(columns | {"verdict": said[columns["verdict"]]})


def compare(results: ResultsLike, *, om: str | None = None) -> "pd.DataFrame":
    """Compare each procedure with each other, on each statistic, from paired replicates.

    Each verdict stands alone: there is no allowance for making many comparisons.

    Parameters
    ----------
    results : path or xarray.Dataset
        A run's folder, its `results.nc`, or the dataset that `run` returned.
    om : str, optional
        One operating model or trial. The default is the reference set.

    Returns
    -------
    pandas.DataFrame
        The columns `procedure, other, statistic` and:

        difference
            The procedure's value less the other's.
        mc_se
            Its Monte Carlo standard error, given that both met the same random numbers.
        verdict
            "better" or "worse" if the 95% interval leaves out zero, else "too close"; "same" if no
            replicate differs; "unknown" if the difference or its error is NaN.
        replicates_needed
            For each model, to find a true difference of this size four times in five.

    Examples
    --------
    >>> results = mse.run("study.toml", procedure=["slope", "no_catch"], replicates=20)
    >>> pairs = mse.compare(results).set_index(["procedure", "other", "statistic"])
    >>> pairs.verdict["slope", "no_catch", "mean_catch"]
    'better'
    """
    found = pairs(results, om)
    differ = ~np.eye(len(found.procedures), dtype=bool)[..., None]
    return found.table(np.nonzero(np.broadcast_to(differ, found.verdict.shape)))


def pairs(results: ResultsLike, om: str | None, statistics: list[str] | None = None) -> Pairs:
    """What `compare` finds, on all or some of the statistics."""
    from scipy.special import ndtri

    with open_results(results) as root:
        replicates = int(root.attrs["replicates"])
    with open_results(results, "summary") as stored:
        summary = stored if statistics is None else stored.sel(statistic=statistics)
        summary = (summary if om in (None, POOLED) else summary.drop_vars("difference_se")).load()
    known = summary.om.values.tolist()
    if (name := POOLED if om is None else om) not in known:
        cause = "Only trials were run." if name == POOLED else f"There is no model '{name}'."
        raise InputError(f"om: {cause} {suggestion(name, known)}")
    value = summary.value.sel(om=name).values
    difference = value[:, None] - value
    error = summary.difference_se.values if name == POOLED else _paired(results, summary, name)
    sign = np.where(summary.better.values == "higher", 1, -1)
    tiny = rounding(np.maximum(np.abs(value[:, None]), np.abs(value)), summary.units.values)
    cases = {
        Difference.UNKNOWN: np.isnan(difference + error),
        Difference.SAME: np.maximum(np.abs(difference), error) <= tiny,
        Difference.TOO_CLOSE: np.abs(difference) <= margin(error, replicates),
        Difference.BETTER: sign * difference > 0,
    }
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = (ndtri((1 + CONFIDENCE) / 2) + ndtri(POWER)) * error / difference
    needed = np.where(cases[Difference.SAME], np.nan, np.maximum(np.ceil(replicates * ratio**2), 2))
    verdict = np.select(list(cases.values()), list(cases), Difference.WORSE)
    labels = summary.procedure.values.tolist(), summary.statistic.values.tolist()
    return Pairs(*labels, difference, error, verdict, needed)


def rounding(values: Floats, units: ArrayLike) -> Floats:
    """The largest difference from each value that is only rounding error. Shares are out of one."""
    return 1e-9 * np.maximum(np.abs(values), np.asarray(units) == "share")


def margin(error: Floats, replicates: int) -> Floats:
    """Half the width of the 95% interval, by Student's t. It is NaN for one replicate."""
    from scipy.special import stdtrit

    return error * stdtrit(replicates - 1, (1 + CONFIDENCE) / 2)


def _paired(results: ResultsLike, summary: "xr.Dataset", om: str) -> Floats:
    """What `difference_se` holds for the reference set, for one model or set of trials."""
    from mse._results.paired import PairedErrors

    fits = stored_table(results, "fits")
    sampled = set(fits.om[fits.quantity == "posterior_draws"])
    with open_results(results) as root:
        weights = json.loads(root.attrs["study"]).get("trial_sets", {}).get(om, {om: 1.0})
        samples = json.loads(root.attrs.get("sample_of", "{}"))
    models = {n: (w, samples.get(n, n if n in sampled else None)) for n, w in weights.items()}
    return PairedErrors(open_results(results, "scores"), summary, models).part()
