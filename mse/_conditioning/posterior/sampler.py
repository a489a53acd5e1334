"""Sample a posterior, for as long as it takes the chains to agree.

Each chain is a group of walkers, since a model takes many parameter vectors for little more than
the price of one.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse._conditioning.fitting.choice import is_small
from mse._conditioning.fitting.derivatives import Derivatives
from mse._conditioning.fitting.fit import Fit
from mse._conditioning.posterior.agreement import MIN_ESS, Agreement
from mse._conditioning.posterior.hamiltonian import Hamiltonian
from mse._conditioning.posterior.jumps import Jumps
from mse._conditioning.posterior.sample import Sample, derive, judged_series
from mse._conditioning.posterior.space import Space
from mse._study.sampler import SamplerSettings
from mse.modelling._arrays import map_tree

FROM_EACH_WALKER = 10
"""Effective draws that are sought from each, so that it has forgotten its start many times over."""
FIRST_STEPS = 100
LONG = 4
"""As a multiple of the first run, or of the first since the last tuning."""
STUCK = 1.5
"""A run that diverges and is so many times too short needs shorter steps, not more of them."""


def sample_posterior(objective: Derivatives, fit: Fit, settings: SamplerSettings) -> Sample:
    """It depends on the fit and the settings, and on nothing else.

    A run that falls short is lengthened. If it is `STUCK`, or `FAR_OFF` times too short, or still
    too short when it is `LONG`, it becomes more warm-up instead, and the sampler is tuned anew.
    """
    built, space = objective.built, Space.around(objective, fit)
    method = Jumps if is_small(built) else Hamiltonian
    walkers = int(np.clip(settings.draws // (2 * FROM_EACH_WALKER), 1, method.WALKERS))
    kernel = method(space, settings, walkers, np.random.default_rng(settings.seed))
    wanted = max(MIN_ESS, FROM_EACH_WALKER * walkers * settings.chains)
    first = max(2 * -(-settings.draws // (2 * walkers)), FIRST_STEPS)
    can_pass = settings.chains * settings.draws > MIN_ESS
    path, left = kernel.advance(first), (settings.budget - 1) * first * can_pass
    if left and path.diverges:  # The chains could agree while they all keep out of a narrow tail.
        kernel.tune(path)
        path, left = kernel.advance(first), left - first
    while True:
        vectors = kernel.space.parameters(_kept(path.points, settings.draws))
        derived: dict[str, NDArray[Any]] = {}
        agreement = Agreement.of(judged_series(built, vectors, derived))
        if agreement.shortfall(wanted) < 1 or not left:
            derived = derive(built, vectors)
            agreement = Agreement.of(judged_series(built, vectors, derived))
        steps, shortfall = len(path.points), agreement.shortfall(wanted)
        if shortfall < 1 or not left:
            break
        if path.diverges and shortfall > STUCK and left >= 4 * first:
            kernel.tune(path)
            path = kernel.advance(more := first)
        elif (shortfall > kernel.FAR_OFF or steps >= LONG * first) and left >= 4 * steps:
            kernel.tune(path)
            path = kernel.advance(more := (first := min(2 * steps, 2 * first)))
        else:
            more = min(int(steps * np.clip(shortfall - 0.9, 0.3, 1)), left)
            path = map_tree(lambda *parts: np.concatenate(parts), path, kernel.advance(more))
        left -= more
    statistics = {name: _kept(each, settings.draws) for name, each in path.statistics.items()}
    return Sample.of(built, vectors, derived, statistics, agreement, wanted)


def _kept(values: NDArray[Any], draws: int) -> NDArray[Any]:
    """Evenly spaced steps of a (step, chain, walker, ...) array, as (chain, draw, ...).

    A chain holds each walker's earlier draws in turn, and then each one's later draws. Split R-hat
    then compares early with late, and neighbouring draws are those that may be correlated.
    """
    steps, chains, walkers, *rest = values.shape
    each = -(-draws // (2 * walkers))
    spaced = values[np.linspace(steps - 1, 0, 2 * each, endpoint=False).round().astype(int)[::-1]]
    early, late = (
        np.moveaxis(half, 0, 2).reshape(chains, -1, *rest) for half in np.split(spaced, 2)
    )
    return np.concatenate([early[:, : draws // 2], late[:, : draws - draws // 2]], axis=1)
