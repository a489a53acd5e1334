"""Posterior samples in a folder of results, as netCDF files that ArviZ opens."""

import hashlib
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote

import numpy as np

from mse._base.cache import write_atomically
from mse._base.errors import InputError
from mse._conditioning.posterior.sample import Sample
from mse._results.netcdf import plain_name
from mse._results.tables import refuse_to_overwrite
from mse._study.operating_model import OperatingModel
from mse._study.record import StudyRecord

BY_DRAW = ("chain", "draw")


def save_posteriors(
    folder: Path, study: StudyRecord, samples: Mapping[str, Sample], overwrite: bool
) -> None:
    """Write `posterior_<model>.nc`. Models that share a sample have it once, under the first.

    With `overwrite`, a model that now has no such file loses its old one.
    """
    first = {id(samples[om.name]): om for om in reversed(study.models) if om.name in samples}
    files = {
        _path(folder, study, om): _as_netcdf(study, om, samples[om.name]) for om in first.values()
    }
    try:
        changed = [p for p, content in files.items() if p.exists() and p.read_bytes() != content]
        refuse_to_overwrite(changed, overwrite)
        for om in study.models:
            if (path := _path(folder, study, om)) in files:
                write_atomically(path, files[path])
            elif overwrite and path.is_file():
                path.unlink()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from error


def _path(folder: Path, study: StudyRecord, om: OperatingModel) -> Path:
    """Names that are long, or alike but for case, which Windows and macOS ignore, get a hash."""
    name = quote(om.name, safe="")
    alike = [other for other in study.models if other.name.lower() == om.name.lower()]
    if len(name) > 100 or len(alike) > 1:
        name = f"{name[:90]}-{hashlib.sha256(om.name.encode()).hexdigest()[:8]}"
    return folder / f"posterior_{name}.nc"


def _as_netcdf(study: StudyRecord, om: OperatingModel, sample: Sample) -> bytes:
    """The groups `posterior`, with parameters on their natural scale, and `sample_stats`."""
    import netCDF4
    import xarray as xr

    chains, draws, size = sample.vectors.shape
    axes = {"chain": np.arange(chains), "draw": np.arange(draws)}
    attributes = {
        "title": study.title,
        "operating_model": om.name,
        "data_origin": "simulated" if study.settings.simulated else "real",
        "inference_library": "fishery-mse",
        **om.sampler.model_dump(),
    }
    posterior = xr.Dataset(coords=axes, attrs=attributes)
    for name, values in sample.quantities.items():
        posterior[_legal(name)] = BY_DRAW, values
    parameters = om.built.parameters
    natural = parameters.values(sample.vectors.reshape(-1, size).T)
    for parameter in (p for p in parameters.free if p.labels is not None):
        name, values = _legal(parameter.name), natural[parameter.name].T.reshape(chains, draws, -1)
        posterior[name] = (*BY_DRAW, f"{name}_label"), values
        posterior[f"{name}_label"] = [
            label if isinstance(label, int | float) else str(label)
            for label in parameter.labels or ()
        ]
    statistics = xr.Dataset({k: (BY_DRAW, v) for k, v in sample.statistics.items()}, axes)
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "posterior.nc"
        with plain_name(file) as name, netCDF4.Dataset(name, "w") as root:
            for group, dataset in {"posterior": posterior, "sample_stats": statistics}.items():
                dataset.dump_to_store(xr.backends.NetCDF4DataStore(root.createGroup(group)))
        return file.read_bytes()


def _legal(name: str) -> str:
    """A user's name for an index may hold marks that netCDF does not allow."""
    return re.sub(r"[^\w.+-]", "_", name)
