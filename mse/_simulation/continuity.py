"""Does the future continue the past? Each model's first simulated years, beside its last real ones.

A few replicates are fished at their recent harvest rate. The seed is fixed, so that what is said of
a model does not depend on the run.
"""

import json
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mse._base.errors import MajorRemark
from mse._base.workers import Workers
from mse._conditioning.condition import condition
from mse._conditioning.fitting.remarks import warn_of
from mse._conditioning.worlds import Conditioned
from mse._simulation.effort import catch_at
from mse._simulation.monitoring import Survey
from mse._simulation.observations import Floats
from mse._study.record import StudyRecord
from mse.modelling import Future
from mse.modelling._future import future_of_index

REPLICATES, YEARS = 200, 10
REAL_STEPS, FEWEST_STEPS = 20, 4
"""How many of an index's last steps stand for its past, and the fewest that can."""
FAR = 2.0
"""A ratio of simulated to real, either way up, that is too large to pass without a word."""
LEAST_GAP = 0.1
"""In the SD of ln(index) steps. Below it, a ratio says little."""
SURE = 3.0
"""A gap must also be so many times what chance would give."""
CHANGES_AN_INDEX = (
    "catchability_creep",
    "hyperstability",
    "index_noise",
    "index_autocorrelation",
    "changes",
)


def checked_models(study: StudyRecord, workers: Workers, **options: bool) -> list[Conditioned]:
    """Condition the study's models, and warn of all that a reader must know of them.

    `options` are those of `condition`. A trial is set beside the past only if its fit is its own.
    """
    models, fitted = condition(study.models, study.settings.seed, workers, **options), set()
    found: dict[tuple[str, str], list[str]] = {}
    for place, model in enumerate(models):
        om = model.om
        if om.base is None or om.fit_key not in fitted:
            if (key := (om.fit_key, repr(om.future_settings))) not in found:
                found[key] = list(breaks(model))
            models[place] = replace(model, fit=model.fit.flagged(found[key]))
        fitted.add(om.fit_key)
    warn_of({model.om: model.fit for model in models})
    return models


def breaks(model: Conditioned) -> Iterator[str]:
    """Where its future departs from its past, though the study does not say that it will."""
    om, future = model.om, model.om.future()
    recruits, past_recruits, indices = _simulated(replace(model, seed=0, deterministic=False))
    changed = {change.of for change in future.all_changes(om.data.years[-1:] + 1)}
    if om.base is None and "recruitment" not in changed:
        yield from _of_recruits(recruits, past_recruits, future, int(om.data.years[-1]))
    for name, real in om.data.indices.items():
        own = future_of_index(future, name)
        if not own.model_dump(include=set(CHANGES_AN_INDEX), exclude_defaults=True):
            yield from _of_an_index(name, real, indices[name])


def _simulated(model: Conditioned) -> tuple[Floats, Floats, dict[str, Floats]]:
    """(year, replicate): the future's recruits, the past's, and each index since its last value."""
    om, worlds, noise = model.om, model.worlds(0, REPLICATES), model.noise(0, REPLICATES)
    history, years = worlds.history, om.data.years[-1] + 1 + np.arange(YEARS)
    threats = set(om.model.future_type.surprises) & set(om.future_settings)
    future = om.with_future(**dict.fromkeys(threats, False)).future()
    advance = om.model.project(worlds.values, history, future, noise, years)
    surveys = {name: Survey(name, worlds, om.future(), noise, years) for name in worlds.indices}
    indices = {name: list(s.past[len(s.past) - s.gap :]) for name, s in surveys.items()}
    state, rate, recruits = history.state, history.years.harvest_rate[-3:].mean(axis=0), []
    for step in range(YEARS):
        state, year = advance(state, step, catch_at(advance, state, step, rate))
        recruits.append(year.recruitment + np.zeros(REPLICATES))
        for name, survey in surveys.items():
            indices[name].append(survey.observe(year.indices[name], year.catch, step))
    stacked = {name: np.array(rows) for name, rows in indices.items()}
    return np.array(recruits), history.years.recruitment[-YEARS:], stacked


def _of_recruits(simulated: Floats, past: Floats, future: Future, last: int) -> Iterator[str]:
    if not (past.mean() > 0 and simulated.mean() > 0):
        return
    ratio = simulated.mean() / past.mean()
    if 1 / FAR < ratio < FAR:
        return
    remedy = "Check the stock-recruit curve against the recruits of those years."
    if getattr(future, "recruitment_like", True) is None:
        remedy = (
            f"If those years are a regime that may last, set recruitment_like = "
            f"[{last - len(past) + 1}, {last}] under [future], or in a trial."
        )
    yield MajorRemark(
        f"The future does not continue the past: recruits in the next {YEARS} years average "
        f"{ratio:.2g} times those of the last {len(past)}, so risks may be far too "
        f"{'low' if ratio > 1 else 'high'}. {remedy}"
    )


def _of_an_index(name: str, real: Floats, simulated: Floats) -> Iterator[str]:
    """A step is the change in ln(index) from one value to the next. Zeros are passed over."""
    logs = np.log(real[real > 0])[-REAL_STEPS - 1 :]
    complete = simulated[(simulated > 0).all(axis=1)]
    if len(logs) <= FEWEST_STEPS or not len(complete):
        return
    steps = np.diff(np.log(complete), axis=0, prepend=logs[-1])
    real_sd, sd = (np.sqrt(np.mean(each**2)) for each in (np.diff(logs), steps))
    jump, bare = np.median(steps[0]), name.isascii() and name.isidentifier()
    table = f"[future.indices.{name if bare else json.dumps(name, ensure_ascii=False)}]"
    opening = f"The future does not continue the past: index '{name}'"
    ratio = max(FAR, np.exp(SURE / np.sqrt(2 * (len(logs) - 1))))
    if abs(jump) > max(SURE * real_sd, np.log(FAR) / 2):
        yield MajorRemark(
            f"{opening} goes from its last real value, {np.exp(logs[-1]):.3g}, to a median of "
            f"{np.median(complete[0]):.3g}, and rules will act on that jump. Look at its last "
            "residuals with mse diagnose. If their cause will last, set index_autocorrelation = "
            f"0.9 under {table}."
        )
    elif abs(sd - real_sd) > LEAST_GAP and not real_sd / ratio < sd < real_sd * ratio:
        yield MajorRemark(
            f"{opening} moves by steps with an SD of {sd:.2f} in its logarithm, where the real "
            f"ones have {real_sd:.2f}, so rules that follow it are tested on unlikely data. Look "
            f"at its fit with mse diagnose, or set index_noise = {real_sd / sd:.2g} under {table}."
        )
