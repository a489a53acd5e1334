"""The stock-recruit curve: the file's own, or curves fitted to its spawners and recruits.

Either gives each world a `CurveAndSpread`, whose curve is the mean of its recruits.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import TINY, AcceptedAssessment, Array, InputError, Noise, Parameter, Values
from operating_models.assessment.settings import AssessmentSettings, Form
from operating_models.parts.recruitment import BevertonHolt, Ricker, RickerPower, Segmented

DEFAULT_FORMS: list[Form] = ["beverton_holt", "ricker", "segmented"]
RESAMPLES = 2000
FEWEST_PAIRS = 6
FITTED: dict[Form, Callable[[Array, Array], Any]] = {
    "beverton_holt": lambda biomass, recruits: BevertonHolt(biomass, recruits, 1.0, 1.0),
    "ricker": lambda biomass, recruits: Ricker(biomass, recruits, 1.0),
    "segmented": Segmented,
}
"""From a point on each: half its ceiling, its peak, its break."""
REACH = {"beverton_holt": (0.01, 10.0), "ricker": (0.5, 10.0), "segmented": (1.0, 1.0)}
"""That point's biomass lies between these multiples of the least and the most that were seen."""


class CurveAndSpread(NamedTuple):
    """`sd` and `rho` are of the log deviations, which leave the curve the mean or `is_median`."""

    curve: Any
    sd: Array
    rho: Array
    is_median: bool = False

    def deviations(self, previous: Array, noise: Noise, years: int, mean: Array = None) -> Array:
        """(year, replicate) multipliers, continuing from `previous`, perhaps with a stated mean."""
        if mean is None:
            mean = 1.0 if noise.silent or not self.is_median else np.exp(self.sd**2 / 2)
        return mean * noise.lognormal("recruitment", years, self.sd, self.rho, previous / mean)


class FlatTopped(NamedTuple):
    """Beverton-Holt up to K, and level beyond."""

    rising: BevertonHolt

    def recruits(self, spawning_biomass: Array) -> Array:
        return self.rising.recruits(np.minimum(spawning_biomass, self.rising.unfished_biomass))

    def equilibrium_recruits(self, spawning_per_recruit: Array) -> Array:
        recruits = self.rising.equilibrium_recruits(spawning_per_recruit)
        return np.minimum(recruits, self.rising.unfished_recruits)


class Mixed(NamedTuple):
    """Each replicate follows the curve at its place in `which`."""

    curves: tuple[Any, ...]
    which: Array

    def recruits(self, spawning_biomass: Array) -> Array:
        return self._chosen([curve.recruits(spawning_biomass) for curve in self.curves])

    def equilibrium_recruits(self, spawning_per_recruit: Array) -> Array:
        return self._chosen([c.equilibrium_recruits(spawning_per_recruit) for c in self.curves])

    def _chosen(self, answers: list[Array]) -> Array:
        chosen = answers[0]
        for place, answer in enumerate(answers[1:], 1):
            chosen = np.where(self.which == place, answer, chosen)
        return chosen


class Stated:
    """The file's curve. Worlds differ in its size, and in its slope if the file estimates that."""

    def __init__(self, curve: Any, settings: AssessmentSettings, per_recruit: float) -> None:
        """`per_recruit` is unfished spawning biomass, at which steepness is restated."""
        steepest = 0.2 ** (1 - curve.shape)
        self.slope = {
            "beverton_holt": Parameter("h", curve.slope, 0.2001, steepest, fixed=True),
            "flat_topped": Parameter("h", curve.slope, 0.2001, steepest, fixed=True),
            "ricker_power": Parameter("h", curve.slope, 0.2001, max(3.0, curve.slope), fixed=True),
            "ricker": Parameter("ricker_exponent", curve.slope, 1e-3, 20.0, fixed=True),
            "segmented": Parameter("break_depletion", curve.slope, 1e-3, 1.0, fixed=True),
            "survival": Parameter("z_fraction", curve.slope, 1e-3, 1.0, fixed=True),
        }.get(curve.form)
        if curve.form in ("beverton_holt", "flat_topped"):
            own = BevertonHolt.from_steepness(
                curve.spawners, curve.recruits, curve.slope, curve.shape
            )
            recruits = require_viable(float(own.equilibrium_recruits(per_recruit)))
            steepness = min(own.recruits(0.2 * recruits * per_recruit) / recruits, steepest)
            curve = curve._replace(spawners=recruits * per_recruit, recruits=recruits)
            self.slope = Parameter("h", steepness, 0.2001, steepest, fixed=True)
        self.curve, self.settings = curve, settings

    def parameters(self) -> list[Parameter]:
        return [self.slope] if self.slope else []

    def vary(self, values: Values, noise: Noise) -> dict[str, Array]:
        """The slope is normal within its bounds, unless the study sets it."""
        from scipy.special import ndtr, ndtri

        slope, se = self.slope, self.curve.slope_se
        if slope is None or not se > 0 or slope.name in self.settings.parameters:
            return {}
        centre = values[slope.name]
        low, high = (ndtr((bound - centre) / se) for bound in (slope.lower, slope.upper))
        drawn = centre + se * ndtri(low + (high - low) * noise.uniform("productivity", 1)[0])
        return {slope.name: np.clip(drawn, slope.lower, slope.upper)}

    def of(self, values: Values, size: Array) -> CurveAndSpread:
        """`size` multiplies the unfished stock."""
        stated, slope = self.curve, values[self.slope.name] if self.slope else 1e-6
        correction = np.exp(stated.sd**2 / 2) if self.settings.curve_is == "median" else 1.0
        biomass = stated.spawners * size
        recruits = stated.recruits * size * values["recruitment_scale"] * correction
        curve: Any
        if stated.form == "survival":
            z = np.log(stated.spawners / stated.recruits * stated.entering)
            curve = Ricker(biomass, recruits, slope * z, stated.shape)
        elif stated.form == "ricker_power":
            curve = RickerPower(biomass, recruits, slope, stated.shape)
        elif stated.form == "ricker":
            curve = Ricker(biomass, recruits, slope)
        elif stated.form in ("segmented", "constant"):
            curve = Segmented(slope * biomass, recruits, stated.shape * bool(self.slope))
        else:
            curve = BevertonHolt.from_steepness(biomass, recruits, slope, stated.shape)
        curve = FlatTopped(curve) if stated.form == "flat_topped" else curve
        is_median = stated.form == "constant" and self.settings.curve_is is None
        return CurveAndSpread(curve, stated.sd, float(np.clip(stated.rho, -0.99, 0.99)), is_median)

    def quantities(self) -> dict[str, float]:
        return {}


class Fits(NamedTuple):
    """By resample. The first is the fit to the pairs as they are."""

    draw: NDArray[np.intp]
    form: NDArray[np.intp]
    biomass: Array
    recruits: Array
    sd: Array
    rho: Array


class FittedCurves:
    """Curves fitted to ln(recruits) by least squares. Each world has one resample of the pairs,
    and the curve that fits it best, as in ICES's EqSim."""

    def __init__(
        self, assessment: AcceptedAssessment, settings: AssessmentSettings, per_recruit: Array
    ) -> None:
        """`per_recruit` is unfished spawning biomass, by draw."""
        self.settings, self.per_recruit = settings, per_recruit
        self.forms = list(dict.fromkeys(settings.recruitment or DEFAULT_FORMS))
        lag, years = assessment.structure.lag, assessment.years
        first, last = settings.recruitment_years or years[[0, -1]]
        recruits = assessment.recruits
        rows = np.flatnonzero(
            (years >= max(first, years[0] + lag)) & (years <= last) & (recruits > 0).all(axis=1)
        )
        if rows.size < FEWEST_PAIRS:
            raise InputError(
                f"recruitment: a curve needs {FEWEST_PAIRS} years of recruits and their spawners, "
                f"and there are {rows.size}."
            )
        spawners, recruits = np.broadcast_arrays(
            assessment.spawning_biomass[rows - lag], recruits[rows]
        )
        self.spawners, self.logs, self.draws = spawners.T, np.log(recruits.T), assessment.draws
        self.best = self._fit(0, np.ones((1, rows.size)))
        require_viable(float(self._viable(self.best)[0]))

    @cached_property
    def fits(self) -> Fits:
        """A resample whose stock could not replace itself, even unfished, is dropped."""
        random, pairs = np.random.default_rng(0), self.logs.shape[1]
        each = -(-RESAMPLES // max(self.draws, 1))
        parts = [
            self._fit(draw, random.multinomial(pairs, np.full(pairs, 1 / pairs), each))
            for draw in range(1, self.draws + 1) or [0]
        ]
        fits = Fits(*map(np.concatenate, zip(self.best, *parts, strict=True)))
        viable = self._viable(fits)
        return Fits(*(array[viable] for array in fits))

    def parameters(self) -> list[Parameter]:
        return []

    def vary(self, values: Values, noise: Noise) -> dict[str, Array]:
        count = len(self.fits.draw) - 1
        chosen = min(count, 1) + (noise.uniform("productivity", 1)[0] * count).astype(np.intp)
        return {"resample": chosen, "draw": self.fits.draw[chosen]}

    def of(self, values: Values, size: Array) -> CurveAndSpread:
        fits = self.best
        if "resample" in values:
            fits = Fits(*(array[values["resample"]] for array in self.fits))
        curve = self._curve(fits, size, values["recruitment_scale"])
        return CurveAndSpread(curve, fits.sd, fits.rho)

    def quantities(self) -> dict[str, float]:
        """The best curve's form and point, and the share of the resamples that each form wins."""
        best, won = self.forms[self.best.form[0]], self.fits.form[1:]
        return {
            f"{best}_biomass": self.best.biomass[0],
            f"{best}_recruits": self.best.recruits[0],
            **{f"share_{form}": float(np.mean(won == i)) for i, form in enumerate(self.forms)},
        }

    def _curve(self, fits: Fits, size: Array = 1.0, scale: Array = 1.0) -> Mixed:
        correction = 1.0 if self.settings.curve_is == "mean" else np.exp(fits.sd**2 / 2)
        point = fits.biomass * size, fits.recruits * size * scale * correction
        return Mixed(tuple(FITTED[form](*point) for form in self.forms), fits.form)

    def _viable(self, fits: Fits) -> NDArray[np.bool_]:
        return self._curve(fits).equilibrium_recruits(self.per_recruit[fits.draw]) > 0

    def _fit(self, draw: int, counts: Array) -> Fits:
        """`counts` is how often each (resample, pair) was drawn. Biomass is searched on a grid."""
        row = min(draw, len(self.logs) - 1)
        spawners, logs = self.spawners[row], self.logs[row]
        steps, weights = 200 if draw else 800, counts / counts.shape[1]
        grids = np.array(
            [
                np.geomspace(
                    spawners.min() * REACH[form][0], spawners.max() * REACH[form][1], steps
                )
                for form in self.forms
            ]
        )
        shapes = [
            FITTED[f](g[:, None], 1.0).recruits(spawners)
            for f, g in zip(self.forms, grids, strict=True)
        ]
        gaps = logs - np.log(np.maximum(np.concatenate(shapes), TINY))
        level = gaps.mean(axis=1)
        gaps -= level[:, None]
        means = weights @ gaps.T
        variances = weights @ gaps.T**2 - means**2
        best, rows = variances.round(12).argmin(axis=1), np.arange(len(counts))
        residuals = gaps[best]
        rho = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / (
            (residuals**2).sum(axis=1) + 1e-12
        )
        return Fits(
            *(np.full(len(counts), draw), best // steps, grids.ravel()[best]),
            np.exp(level[best] + means[rows, best]),
            np.sqrt(np.maximum(variances[rows, best], 0)),
            np.clip(rho, -0.95, 0.95),
        )


def require_viable(recruits: float) -> float:
    if not recruits > 0:
        raise InputError(
            "on its stock-recruit curve the stock dies out even with no fishing. Choose other "
            "biology_years, recruitment_years or curves for recruitment."
        )
    return recruits
