"""Which data set each parameter, and do they agree? Hold it at other values, and refit the rest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mse._analyses.diagnose.checks import Check, Measure, grade
from mse._analyses.diagnose.refit import BETTER, Refitter, Rows
from mse._conditioning.fitting.objective import losses
from mse._conditioning.fitting.optimiser import Vector
from mse._results.diagnostics import LIKELY, TOTAL
from mse.modelling._built import BuiltModel

COLUMNS = ["parameter", "value", "step", "converged", "term", "is_data", "change"]
USUAL = ("h", "M", "r")
"""What is profiled, besides the stock's scale, if the family has it."""
REACH, STEPS = 4.0, 5
"""A profile runs so many standard errors to each side, or to the bound, in so many steps."""
UNLIKELY = 5.41
"""Half of chi-squared on one degree of freedom, at 99.9%."""
HOPELESS = 1000.0
"""A side that is already unlikely ends where a start is this much worse: the stock has crashed."""

CONFLICT = Measure(
    "profiles",
    "most that one source would gain",
    f"pass up to {LIKELY} in log-likelihood; fail above {UNLIKELY}",
)
RISE = Measure(
    "profiles",
    "rise of the total",
    f"pass from {LIKELY}; fail if the total anywhere falls by {BETTER}",
)


def profiled(built: BuiltModel, asked: Sequence[str] | None) -> list[str]:
    """Those of the parameters asked for that are free, or else the scale and the usual ones."""
    parameters = built.parameters
    if asked is None:
        scalars = [p for p in parameters.free if p.labels is None]
        scale = [p.name for p in scalars if p.dimension == (1, 0)] or [p.name for p in scalars]
        asked = [*scale[:1], *USUAL]
    return [name for name in dict.fromkeys(asked) if name in parameters.names]


def profile(refitter: Refitter, name: str) -> Rows:
    """Each term of the objective, less its value at the mode.

    Each step starts from the last, moved along the Hessian's line or the profile's own, whichever
    fits better.
    """
    fit, parameters = refitter.fit, refitter.built.parameters
    place = parameters.names.index(name)
    centre, variance = fit.mode[place], fit.covariance[place, place]
    lower, upper = parameters.lower.copy(), parameters.upper.copy()
    bounds = lower[place], upper[place]
    reach = REACH * np.sqrt(variance) or min((bounds[1] - bounds[0]) / 2, max(abs(centre), 1))
    following = fit.covariance[place] / variance if variance else 0 * fit.mode
    points, least = [(0, fit.mode, True)], fit.estimates["nll_total"][0]
    for side in (-1, 1):
        end, vector, trend = np.clip(centre + side * reach, *bounds), fit.mode, following
        for step in range(1, STEPS + 1) if abs(end - centre) > 1e-3 * reach else ():
            lower[place] = upper[place] = value = centre + (end - centre) * step / STEPS
            moved = (vector + line * (value - vector[place]) for line in (following, trend))
            start = min((np.clip(each, lower, upper) for each in moved), key=refitter.value)
            if refitter.value(vector) > least + LIKELY and refitter.value(start) > least + HOPELESS:
                break
            found = refitter.from_nearby(start, refitter.real, (lower, upper))
            points.append((side * step, found.vector, refitter.is_sound(found, refitter.real)))
            if points[-1][2]:
                vector, trend = found.vector, (found.vector - vector) / (value - vector[place])
    return {"profiles": _rows(refitter, name, sorted(points, key=lambda point: point[0]))}


def _rows(
    refitter: Refitter, name: str, points: list[tuple[int, Vector, bool]]
) -> list[dict[str, object]]:
    built, place = refitter.built, refitter.built.parameters.names.index(name)
    steps, vectors, sound = zip(*points, strict=True)
    held = np.array(vectors)[:, place]
    held = np.exp(held) if built.parameters.on_log_scale[place] else held
    terms = list(losses(built, np.array(vectors).T, refitter.real).items())
    rows = []
    for position, (term, loss) in enumerate([*terms, (TOTAL, sum(loss for _, loss in terms))]):
        loss = np.broadcast_to(loss, len(steps))
        changes, is_data = (loss - loss[steps.index(0)]).tolist(), position < len(built.sources)
        for value, step, converged, change in zip(held, steps, sound, changes, strict=True):
            row = name, float(value), step, converged, term, is_data, change
            rows.append(dict(zip(COLUMNS, row, strict=True)))
    return rows


def judge(profiles: pd.DataFrame, built: BuiltModel) -> list[Check]:
    if profiles.empty:
        return [RISE.untested("", "No parameter was profiled.")]
    checks, parameters = [], built.parameters
    for name, table in profiles.groupby("parameter", sort=False):
        sound = table[table.converged]
        data = sound[sound.is_data]
        if data.term.nunique() > 1 and sound.step.nunique() > 1:
            best = data.loc[data.change.idxmin()]
            gain = abs(float(best.change))
            note = f"{best.term} is fitted best at {name} = {best.value:.4g}." * (gain > LIKELY)
            verdict = grade(passes=gain <= LIKELY, fails=gain > UNLIKELY)
            checks.append(CONFLICT.check(name, gain, verdict, note))
        is_scale = bool(parameters.on_log_scale[parameters.names.index(name)])
        checks.append(_judge_total(name, table[(table.term == TOTAL) & ~table.is_data], is_scale))
    return checks


def _judge_total(name: str, total: pd.DataFrame, both_sides: bool) -> Check:
    """A parameter on the log scale has no natural limit, so the data must limit it on each side."""
    if (total.change < -BETTER).any():
        best = total.loc[total.change.idxmin()]
        note = (
            f"The fit is better at {name} = {best.value:.4g}. Give that as its start under "
            "[model.parameters]."
        )
        return RISE.check(name, float(best.change), "fail", note)
    rises = {
        side: float(total.change[steps].max())
        for side, steps in (("lower", total.step <= 0), ("higher", total.step >= 0))
    }
    side = (min if both_sides else max)(rises, key=rises.__getitem__)
    limited = rises[side] >= LIKELY
    note = f"The data do not rule out {side if both_sides else 'other'} values." * (not limited)
    return RISE.check(name, rises[side], grade(passes=limited), note)
