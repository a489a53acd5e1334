"""Sample the posteriors that a study asks for: each once, in parallel, and through the cache."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING

from mse._base.errors import InputError
from mse._base.workers import Workers
from mse._conditioning.fitting.fit import Fit
from mse._conditioning.fitting.stage import warn_of
from mse._conditioning.posterior.sample import Chain, Sample, derive
from mse._conditioning.posterior.store import load_sample, sample_key, save_sample
from mse._study.operating_model import OperatingModel

if TYPE_CHECKING:
    from mse._conditioning.posterior.sampler import Sampler

_compiled: dict[str, "Sampler"] = {}
"""The sampler that this process used last, which the model's other chains can use again."""


def to_be_sampled(models: Sequence[OperatingModel]) -> list[OperatingModel]:
    """The models that ask for the posterior and have one. Raises if the extra is not installed."""
    asking = [om for om in models if om.uncertainty == "posterior" and om.built.parameters.names]
    if asking and not all(map(find_spec, ("numpyro", "arviz"))):
        raise InputError(
            f"Operating model '{asking[0].name}' has uncertainty = \"posterior\", which needs "
            'NumPyro and ArviZ. Install them with: pip install "fishery-mse[posterior]"'
        )
    return asking


def sample_all(
    models: Sequence[OperatingModel], fits: Mapping[str, Fit], workers: Workers
) -> dict[str, Sample]:
    """Each model's sample, by name. A poor one raises a `StudyWarning`."""
    distinct: dict[str, OperatingModel] = {}
    for om in models:
        distinct.setdefault(sample_key(om), om)
    samples = {key: found for key in distinct if (found := load_sample(key)) is not None}
    tasks = {
        f"chain {number + 1} of the posterior of '{om.name}'": (key, om, fits[om.name], number)
        for key, om in distinct.items()
        if key not in samples
        for number in range(om.sampler.chains)
    }
    finished: dict[str, dict[int, Chain]] = {}
    for label, chain in workers.map(_chain, tasks, "Sampling", uses_jax=True):
        key, om, _, number = tasks[label]
        finished.setdefault(key, {})[number] = chain
        if len(finished[key]) == om.sampler.chains:
            chains = finished.pop(key)
            samples[key] = Sample.of(om.built, [chains[number] for number in sorted(chains)])
            save_sample(key, samples[key])
    _compiled.clear()
    warn_of({om.name: samples[key].remarks for key, om in distinct.items()})
    return {om.name: samples[sample_key(om)] for om in models}


def _chain(task: tuple[str, OperatingModel, Fit, int]) -> Chain:
    from mse._conditioning.posterior.sampler import Sampler

    key, om, fit, number = task
    if (sampler := _compiled.get(key)) is None:
        _compiled.clear()
        sampler = _compiled[key] = Sampler(om.built, fit, om.sampler)
    vectors, statistics = sampler.chain(number)
    return Chain(vectors, derive(om.built, vectors), statistics)
