"""An accepted assessment, as it is held once read, whatever program made it.

The last axis of an array is the draw. It has length one, or else holds the median and then each of
the file's iterations.
"""

import hashlib
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._tables.table import Table

Floats = NDArray[np.float64]
Labels = NDArray[Any]
"""Years, ages and the like, as whole numbers of either type."""
Follows = Literal["biomass", "numbers", "spawning_biomass", "recruits"]


class Conditions(NamedTuple):
    """A year's biology, (sex, age, draw), and fishing, (fleet, sex, age, draw).

    mortality      natural, M
    fecundity      spawning biomass for each animal that is alive at spawning
    m_before       the share of the year's M that comes before spawning
    f_before       the same for F
    fishing        F that kills, or under Pope's equation the share killed at mid-year
    dead_weight    of an animal that fishing kills
    landed_weight  what is landed for each animal that fishing kills
    """

    mortality: Floats
    fecundity: Floats
    m_before: Floats
    f_before: Floats
    fishing: Floats
    dead_weight: Floats
    landed_weight: Floats


class Survey(NamedTuple):
    """What an index follows, at `timing` of the year.

    `selectivity` and `weight` are (year, sex, age). `expected` is the assessment's fit, by year.
    """

    follows: Follows
    timing: float
    selectivity: Floats
    weight: Floats
    benchmark_weight: Floats | None = None
    expected: Floats | None = None


class StatedCurve(NamedTuple):
    """The file's stock-recruit curve, which passes through (`spawners`, `recruits`).

    Recruits are those that enter at the first age. `slope` is the parameter that sets productivity,
    such as steepness, and `shape` any third. `sd` and `rho` are of the log deviations.
    """

    form: Literal["beverton_holt", "flat_topped", "ricker", "segmented", "survival", "constant"]
    spawners: float
    recruits: float
    slope: float
    slope_se: float
    shape: float
    sd: float
    rho: float
    entering: float = 1.0
    """Animals at the first age for each recruit that the file counts."""


class Errors(NamedTuple):
    """Standard errors over their estimates: of unfished biomass, and the rest by year.

    `spawners` and `depletion` run a year past the last; `depletion` is NaN if it is unknown.
    `recruits` is NaN for a cohort that the assessment did not estimate.
    """

    unfished: float
    spawners: Floats
    depletion: Floats
    recruits: Floats


class Forecast(NamedTuple):
    """By year from the first after the assessment. `off_curve` is recruits over the curve's."""

    dead_catch: Floats
    spawning_biomass: Floats
    off_curve: Floats


@dataclass(frozen=True, eq=False)
class AcceptedAssessment:
    """Recruits enter at the first of `ages`, that many years after they were spawned.

    `conditions` have a first axis of years. `numbers` is (year, sex, age, draw) at the start of the
    year, `spawning_biomass` is (year, draw), and the catches are (year, fleet). `benchmark` holds
    the conditions of the file's own MSY; where it does not say how F was split among fleets,
    `benchmark_shares` are their shares of that catch. `stated` has the file's K, msy and b_msy.

    `notes` say how the file was read, `left_out` names what is not modelled, and `folded` what was
    merged into one yearly stock. `warnings` are about the assessment itself.
    """

    file: str
    kind: str
    years: NDArray[np.int64]
    ages: NDArray[np.int64]
    fleets: tuple[str, ...]
    numbers: Floats
    conditions: Conditions
    spawning_biomass: Floats
    dead_catch: Floats
    landings: Floats
    plus_group: bool = True
    pope: bool = False
    tac_counts: Literal["dead_catch", "landings"] = "dead_catch"
    benchmark: Conditions | None = None
    benchmark_shares: Floats | None = None
    stated: dict[str, float] = field(default_factory=dict)
    curve: StatedCurve | None = None
    errors: Errors | None = None
    forecast: Forecast | None = None
    f_ages: tuple[int, int] | None = None
    indices: Table | None = None
    surveys: dict[str, Survey] = field(default_factory=dict)
    lengths: tuple[Floats, Floats] | None = None
    """The mean and SD of the lengths that are caught: (sex, age)."""
    notes: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    folded: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def draws(self) -> int:
        """How many iterations the file has, or zero if it has one estimate."""
        return max(array.shape[-1] for array in (self.numbers, *self.conditions)) - 1

    @property
    def catch(self) -> Floats:
        """What a TAC counts, by year."""
        return (self.landings if self.tac_counts == "landings" else self.dead_catch).sum(axis=1)

    def digest(self) -> str:
        """A SHA-256 hash of all that was read, whatever the file's name and layout."""
        hashed = hashlib.sha256()
        for item in fields(self):
            if item.name not in ("file", "notes"):
                _feed(hashed, getattr(self, item.name))
        return hashed.hexdigest()

    def rescaled(self, factor: float) -> "AcceptedAssessment":
        """The same stock with its numbers, and so its masses, in other units."""
        curve, forecast = self.curve, self.forecast
        if curve is not None:
            curve = curve._replace(
                spawners=curve.spawners * factor, recruits=curve.recruits * factor
            )
        if forecast is not None:
            forecast = Forecast(forecast[0] * factor, forecast[1] * factor, forecast.off_curve)
        scaled: dict[str, Any] = {
            name: getattr(self, name) * factor
            for name in ("numbers", "spawning_biomass", "dead_catch", "landings")
        }
        stated = {name: value * factor for name, value in self.stated.items()}
        return replace(self, **scaled, stated=stated, curve=curve, forecast=forecast)


def ratio(top: Any, bottom: Any, otherwise: Any = 0.0) -> Floats:
    """`top / bottom`, and `otherwise` wherever `bottom` is not above zero."""
    usable = np.asarray(bottom) > 0
    return np.where(usable, top / np.where(usable, bottom, 1.0), otherwise)


def _feed(hashed: Any, value: Any) -> None:
    if isinstance(value, np.ndarray):
        hashed.update(repr(value.shape).encode() + value.tobytes())
    elif isinstance(value, tuple | dict):
        for item in value.items() if isinstance(value, dict) else value:
            _feed(hashed, item)
    else:
        hashed.update((value.digest() if isinstance(value, Table) else repr(value)).encode())
