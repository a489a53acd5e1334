"""How much of an answer is the priors' doing: change one, and reweight the sample."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mse._conditioning.fitting.derivatives import Floats
from mse.modelling import Parameter
from mse.modelling._built import BuiltModel

TILT = 10.0
"""A flat prior is tilted until one end of its range is so many times as likely as the other."""
REACHED, NEAR = 0.005, 0.1
"""The data do not rule out a bound if that share of draws is within this share of the range."""
LEAST_LEFT = 0.2
"""A bound that is moved in leaves at least this share of the draws."""
LOW = 0.2
"""The depletion whose chance is followed."""
RISK_MATTERS, DEPLETION_MATTERS = 0.05, 0.05
"""Moves that a manager should be told of, in a chance and in the median depletion."""
POINTS = 80
MEANINGS = {
    "K": "the stock's unfished size",
    "r": "how fast the stock can grow",
    "h": "how well recruitment holds up in a small stock",
    "M": "natural mortality",
    "initial_depletion": "how depleted the stock was at the start",
}


class OtherPrior(NamedTuple):
    """Another prior for one parameter. `weights` are by draw, and have a mean of one."""

    parameter: Parameter
    kind: str
    words: str
    weights: Floats


def scalar_draws(built: BuiltModel, vectors: Floats) -> Iterator[tuple[Parameter, Floats]]:
    """Each free parameter that is one number, with its draws on the scale of estimation."""
    parameters = built.parameters
    for parameter in (p for p in parameters.free if p.labels is None):
        yield parameter, vectors[..., parameters.names.index(parameter.name)].ravel()


def changes(built: BuiltModel, vectors: Floats) -> list[OtherPrior]:
    return [
        OtherPrior(parameter, kind, words, weights / weights.mean())
        for parameter, draws in scalar_draws(built, vectors)
        for kind, words, weights in _alternatives(parameter, draws)
    ]


def _alternatives(parameter: Parameter, draws: Floats) -> Iterator[tuple[str, str, Floats]]:
    """A stated prior is raised to a power (Kallioinen et al. 2024). A flat one is tilted.

    On the log scale a bound is no natural limit, so one that the draws reach is also moved.
    """
    lower, upper = _bounds(parameter)
    if parameter.prior is not None:
        loss = parameter.prior_loss(np.exp(draws) if parameter.on_log_scale else draws)
        yield "weaker", "its prior counted for half as much", np.exp((loss - loss.max()) / 2)
        yield "stronger", "its prior counted for twice as much", np.exp(loss.min() - loss)
    if not np.isfinite(span := upper - lower):
        return
    for side, other, sign, bound in (("lower", "higher", 1, lower), ("upper", "lower", -1, upper)):
        inward = sign * (draws - bound)
        if parameter.prior is None:
            yield f"favour {other}", f"its prior favoured {other} values", TILT ** (inward / span)
        if parameter.on_log_scale and np.mean(inward < NEAR * span) >= REACHED:
            move = _move_of_bound(inward, span)
            now, then = (_rounded(np.exp(bound + sign * each)) for each in (0, move))
            words = f"its {side} bound were {then} and not {now}"
            yield f"{side} bound", words, np.where(inward >= move, 1.0, 0.0)


def _move_of_bound(inward: Floats, span: float) -> float:
    """Tenfold, or a third of the range if that is less; and then across any plateau.

    A plateau goes on while the draws outside are at most twice as dense as those at the bound.
    """
    moves = span * np.arange(NEAR, 1, 0.01)
    density = np.searchsorted(np.sort(inward), moves) / moves
    plateau = moves[np.logical_and.accumulate(density <= 2 * density[0])][-1]
    most = np.quantile(inward, 1 - LEAST_LEFT, method="lower")
    return min(max(min(np.log(10), span / 3), plateau), most)


def densities(parameter: Parameter, draws: Floats) -> tuple[Floats, Floats, Floats]:
    """Natural values, with the prior and the posterior there, on the scale of estimation.

    They span the bounds, or as much of them as shows a narrow posterior's shape. The posterior is a
    smoothed histogram. Each density has a highest value of one.
    """
    low, high = np.quantile(draws, [0.001, 0.999])
    lower, upper = _bounds(parameter)
    reach = 2 * (high - low) or 1.0
    edges = np.linspace(max(lower, low - reach), min(upper, high + reach), POINTS + 1)
    counts = np.convolve(np.pad(np.histogram(draws, edges)[0], 1, "edge"), [1, 2, 1], "valid")
    middles = (edges[1:] + edges[:-1]) / 2
    values = np.exp(middles) if parameter.on_log_scale else middles
    loss = parameter.prior_loss(values)
    return values, np.exp(loss.min() - loss), counts / counts.max()


def depletion_moves(
    tried: Sequence[OtherPrior], depletion: Floats
) -> tuple[Floats, Floats, Floats]:
    """Its median, and the chance that it is below `LOW`: as they are, and after each change.

    Third come the moves, as multiples of one that matters.
    """
    order = np.argsort(depletion)

    def summary(weights: Floats) -> Floats:
        median = depletion[order[np.searchsorted(weights[order].cumsum(), weights.sum() / 2)]]
        return np.array([median, np.average(depletion < LOW, weights=weights)])

    now, then = summary(np.ones(depletion.size)), np.array([summary(c.weights) for c in tried])
    return now, then, np.abs(then - now) / [DEPLETION_MATTERS, RISK_MATTERS]


def of_depletion(
    built: BuiltModel, vectors: Floats, depletion: Floats
) -> tuple[dict[str, float], list[str]]:
    """The furthest moves of today's depletion, for `fits.csv`; and a remark if they matter."""
    if not (tried := changes(built, vectors)):
        return {}, []
    now, then, sizes = depletion_moves(tried, depletion)
    furthest = then[sizes.argmax(axis=0), [0, 1]] - now
    record = {"prior_shift_depletion": float(furthest[0]), "prior_shift_risk": float(furthest[1])}
    if sizes.max() < 1:
        return record, []
    worst, measure = np.unravel_index(sizes.argmax(), sizes.shape)
    subject = (
        "today's biomass, as a share of unfished,",
        f"the chance that the stock is below {LOW:.0%} of unfished today",
    )[measure]
    culprits = [tried[i] for i in np.argsort(-sizes.max(axis=1)) if sizes[i].max() >= 1]
    return record, [
        remark(built, culprits, subject, float(now[measure]), float(then[worst, measure]))
    ]


def remark(
    built: BuiltModel, culprits: list[OtherPrior], subject: str, now: float, then: float
) -> str:
    """What a manager is told. The first of `culprits` moves `subject` from `now` to `then`."""
    first = culprits[0]
    named = {change.parameter.name: change.parameter for change in culprits}
    names = [f"{name} ({MEANINGS[name]})" if name in MEANINGS else name for name in named]
    text = (
        f"The answer rests on the priors: the data do not settle {' or '.join(names)}. For "
        f"{first.parameter.name}, if {first.words}, {subject} would be {then:.0%}, not {now:.0%}."
    )
    if not (flat := [parameter for parameter in named.values() if parameter.prior is None]):
        return f"{text} Give the reasons for that prior with the advice, and try others as trials."
    lines = " and ".join(_line(built, parameter) for parameter in flat)
    text += f" Say what else is known under [model.parameters], with your own numbers in: {lines}"
    if any(p.name == "r" and p.prior is None for p in built.parameters.free):
        text += " (mse init --resilience writes the usual prior on r)"
    return f"{text}."


def _line(built: BuiltModel, parameter: Parameter) -> str:
    """The form of a prior. Its numbers span the bounds, and owe nothing to the index."""
    lower, upper = _bounds(parameter)
    middle, sd = (lower + upper) / 2, (upper - lower) / 4
    if parameter.on_log_scale:
        is_mass = parameter.dimension == (1, 0)
        median = 10 * built.model.data.catch.max() if is_mass else np.exp(middle)
        median = np.clip(median, parameter.lower, parameter.upper)
        prior = f'"lognormal", median = {float(f"{median:.2g}"):g}, sd = {min(sd, 1):.2g}'
    else:
        prior = f'"normal", mean = {middle:.3g}, sd = {sd:.2g}'
    bare = re.fullmatch(r"[\w-]+", parameter.name, re.ASCII)
    key = parameter.name if bare else json.dumps(parameter.name, ensure_ascii=False)
    return f"{key}.prior = {{ distribution = {prior} }}"


def _bounds(parameter: Parameter) -> tuple[float, float]:
    return float(parameter.scaled(parameter.lower)[0]), float(parameter.scaled(parameter.upper)[0])


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.12g}"
