"""Open stored results."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from mse._base.errors import InputError, suggestion
from mse._results.netcdf import REPLACED, open_group

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

FORMAT = 3
RESULTS = "results.nc"
PARTIAL = ".partial"
GROUPS = (
    "history",
    "scores",
    "summary",
    "fits",
    "observations",
    "rules",
    "fleets",
    "areas",
    "history_fleets",
    "history_areas",
    "assessments",
)

ResultsLike: TypeAlias = "xr.Dataset | str | os.PathLike[str]"


def open_results(results: ResultsLike, group: str | None = None) -> "xr.Dataset":
    """Open the results of a run, or one of their groups. Numbers are read only when asked for.

    Parameters
    ----------
    results : path or xarray.Dataset
        A run's folder, its `results.nc`, or the dataset that `run` returned.
    group : str, optional
        "history", "scores", "summary", "fits", "observations" or "rules". Where a model has several
        of them, there are also "fleets", "areas", "history_fleets" and "history_areas". Where a
        rule sees an assessment, there is "assessments".

    Returns
    -------
    xarray.Dataset

    Examples
    --------
    >>> _ = mse.run("study.toml", "results", procedure="slope", replicates=20, report=False)
    >>> with mse.open_results("results", "history") as history:
    ...     history.spawning_biomass.dims
    ('om', 'replicate', 'year')
    """
    import xarray as xr

    if group is not None and group not in GROUPS:
        raise InputError(f"Results have no group '{group}'. {suggestion(group, GROUPS)}")
    path = results_path(results)
    try:
        root = open_group(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: is not a whole netCDF file: {error}") from error
    try:
        require_known_format(root.attrs.get("format_version"), path)
        if isinstance(results, xr.Dataset):
            _require_unchanged(results, root, path)
    except InputError:
        root.close()
        raise
    if group is None:
        return root
    with root:
        try:
            found = open_group(path, group)
        except OSError as error:
            raise InputError(f"{path}: holds no group '{group}'.") from error
        if group == "summary" and "difference_se" not in found:
            from mse._results.paired import with_paired_errors

            return with_paired_errors(found, root, path)
        return found


def performance(results: ResultsLike) -> "pd.DataFrame":
    """Give a run's statistics as a table.

    Parameters
    ----------
    results : path or xarray.Dataset
        A run's folder, its `results.nc`, or the dataset that `run` returned.

    Returns
    -------
    pandas.DataFrame
        The columns `om, procedure, statistic, value, mc_se`. The rows whose `om` is "reference_set"
        pool the weighted operating models. A value is NaN where the statistic does not apply.

    Examples
    --------
    >>> table = mse.performance(mse.run("study.toml", procedure="no_catch", replicates=20))
    >>> table.query("om == 'reference_set' and statistic == 'closures'").value.tolist()
    [1.0]
    """
    with open_results(results, "summary") as summary:
        table = summary[["value", "mc_se"]].reset_coords(drop=True)
        return table.to_dataframe(["om", "procedure", "statistic"]).reset_index()


def stored_table(results: ResultsLike, group: str) -> "pd.DataFrame":
    """The group "fits", "observations" or "rules", as a table."""
    with open_results(results, group) as table:
        return table.to_dataframe().reset_index(drop=True)


def results_path(results: ResultsLike) -> Path:
    if not isinstance(results, str | os.PathLike):
        if "source" not in results.encoding:
            raise InputError("Give the run's folder, or the whole dataset that was opened from it.")
        results = results.encoding["source"]
    path = Path(results)
    path = path / RESULTS if path.is_dir() else path
    if not path.is_file():
        unfinished = " The run there is unfinished: finish it with mse run --resume."
        raise InputError(f"{path}: no such file.{unfinished * (path.parent / PARTIAL).is_dir()}")
    return path


def require_known_format(found: Any, path: Path) -> None:
    if not str(found).isdigit():
        raise InputError(f"{path}: was not written by fishery-mse.")
    if int(found) > FORMAT:
        raise InputError(
            f"{path}: is in format {found}, and this version of fishery-mse reads up to format "
            f"{FORMAT}. Upgrade fishery-mse."
        )


def _require_unchanged(given: "xr.Dataset", stored: "xr.Dataset", path: Path) -> None:
    """Stored statistics are those of the whole run, and must not pass for those of a selection."""
    if any(given.attrs.get(name) != stored.attrs.get(name) for name in ("fingerprint", "created")):
        raise InputError(f"{path}: {REPLACED}")
    if any(
        given.sizes.get(name) != stored.sizes[name] for name in given.coords if name in stored.sizes
    ):
        raise InputError("Give the whole results, not a selection; select from what comes back.")
