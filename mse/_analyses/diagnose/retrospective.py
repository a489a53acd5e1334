"""Would earlier assessments have agreed, and foreseen the next index? Peel years off, and refit."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mse._analyses.diagnose.checks import Check, Measure, grade
from mse._analyses.diagnose.refit import Refitter, Rows
from mse._conditioning.fitting.objective import KNOWN_CATCHES
from mse.modelling import Array, Index
from mse.modelling._built import BuiltModel

PEEL_COLUMNS = ["peel", "converged", "year", "spawning_biomass", "depletion"]
HINDCAST_COLUMNS = ["peel", "converged", "source", "year", "observed", "predicted", "naive"]

FEWEST_YEARS = 5
"""Years with an index that the deepest peel keeps."""
FEWEST_PEELS = 3
USUAL_RHO, WIDEST_RHO = (-0.15, 0.20), (-0.22, 0.30)
"""The rules of thumb of Hurtado-Ferro et al. (2015) for long-lived and for short-lived species."""
FAILING_MASE, SMALL_ERROR = 2.0, 0.1

RHO = Measure(
    "retrospective",
    "Mohn's rho",
    "pass from {} to {}; fail outside {} to {}".format(*USUAL_RHO, *WIDEST_RHO),
)
MASE = Measure(
    "hindcast",
    "MASE",
    f"pass below 1; fail above {FAILING_MASE:g}, unless the mean log error is below {SMALL_ERROR}",
)


def mohns_rho(peeled: ArrayLike, full: ArrayLike) -> float:
    """The mean of (peeled - full) / full, each taken in that peel's last year."""
    return float(np.mean(np.divide(peeled, full) - 1))


def mean_log_error(observed: ArrayLike, predicted: ArrayLike) -> float:
    return float(np.mean(np.abs(np.log(np.divide(observed, predicted)))))


def mase(observed: ArrayLike, predicted: ArrayLike, naive: ArrayLike) -> float:
    """The model's mean absolute log error, over that of the naive forecast."""
    scale = mean_log_error(observed, naive)
    return mean_log_error(observed, predicted) / scale if scale else np.inf


def last_years(built: BuiltModel, peels: int) -> list[int]:
    """The last year of data of the full fit, and then of each peel that leaves enough."""
    years, indexed = built.model.data.years, np.zeros(built.model.data.years.size, bool)
    observed = indexed.copy()
    for source in built.sources:
        seen = ~np.isnan(source.observed.reshape(years.size, -1)).all(axis=1)
        observed |= seen
        indexed |= seen & isinstance(source, Index)
    full, *earlier = years[observed][::-1].tolist()
    return [full, *(y for y in earlier[:peels] if indexed[years <= y].sum() >= FEWEST_YEARS)]


def peel(refitter: Refitter, peels: int) -> Rows:
    """Peel 0 is the fit. Later catches stay, but a peel's stock need not be able to take them."""
    years, vector = refitter.built.model.data.years, refitter.fit.mode
    ends = last_years(refitter.built, peels)
    rows: Rows = {"peels": [], "hindcasts": []}
    for number, end in enumerate(ends):
        known, sound = years <= end, True
        observed = {name: _blanked(array, known) for name, array in refitter.real.items()}
        observed[KNOWN_CATCHES] = 1.0 * known[:, None]
        if number:
            found = refitter.from_nearby(vector, observed)
            vector, sound = found.vector, refitter.is_sound(found, observed)
        values, history, predicted = refitter.run(vector)
        biomass, depletion = (
            history.years.spawning_biomass[:, 0],
            refitter.depletion(values, history),
        )
        for row in zip(
            *(each[known].tolist() for each in (years, biomass, depletion)), strict=True
        ):
            rows["peels"].append(dict(zip(PEEL_COLUMNS, (number, sound, *row), strict=True)))
        for index in (s for s in refitter.built.sources if number and isinstance(s, Index)):
            past, place = index.observed[known], ends[number - 1] - years[0]
            past = past[~np.isnan(past)]
            if past.size >= 2 and not np.isnan(index.observed[place]):
                fitted = index.fitted(observed[index.name], predicted[index.name], values)
                forecasts = map(float, (index.observed[place], fitted[place, 0], past[-1]))
                entry = number, sound, index.name, ends[number - 1], *forecasts
                rows["hindcasts"].append(dict(zip(HINDCAST_COLUMNS, entry, strict=True)))
        vector = vector if sound else refitter.fit.mode
    return rows


def judge_peels(peels: pd.DataFrame) -> list[Check]:
    ends = peels[peels.peel > 0].groupby("peel").tail(1)
    sound = ends[ends.converged.astype(bool)]
    lost = f"{len(ends) - len(sound)} of {len(ends)} peels did not converge, and are left out."
    note = lost * (len(sound) < len(ends))
    if len(sound) < FEWEST_PEELS:
        if note:
            return [RHO.check("spawning_biomass", np.nan, "warn", note)]
        return [RHO.untested("spawning_biomass", f"It needs {FEWEST_PEELS} peels.")]
    full = peels[peels.peel == 0].set_index("year").spawning_biomass
    rho = mohns_rho(sound.spawning_biomass.to_numpy(), full[sound.year].to_numpy())
    usual, tolerable = (low <= rho <= high for low, high in (USUAL_RHO, WIDEST_RHO))
    verdict = grade(passes=usual and not note, fails=not tolerable)
    return [RHO.check("spawning_biomass", rho, verdict, note)]


def judge_hindcasts(hindcasts: pd.DataFrame, built: BuiltModel) -> list[Check]:
    checks = []
    for name in (source.name for source in built.sources if isinstance(source, Index)):
        sound = hindcasts[(hindcasts.source == name) & hindcasts.converged.astype(bool)]
        if len(sound) < FEWEST_PEELS:
            reason = f"It needs {FEWEST_PEELS} years predicted by peels, and has {len(sound)}."
            checks.append(MASE.untested(name, reason))
            continue
        observed, predicted, naive = sound[["observed", "predicted", "naive"]].to_numpy(float).T
        value, error = mase(observed, predicted, naive), mean_log_error(observed, predicted)
        verdict = grade(passes=value < 1, fails=value > FAILING_MASE and error >= SMALL_ERROR)
        note = f"The mean log error is {error:.3f}, over {len(sound)} years."
        checks.append(MASE.check(name, value, verdict, note))
    return checks


def _blanked(observed: Array, known: Array) -> Array:
    return np.where(known.reshape(-1, *[1] * (observed.ndim - 1)), observed, np.nan)
