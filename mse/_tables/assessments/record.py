"""An accepted assessment, as it is held once read, whatever program made it.

A "cell" is (area, group, age), where a group is a sex, a growth pattern, a settlement or a platoon.
The last axis of an array is the draw. It has length one, or else holds the median and then each of
the file's iterations.
"""

import hashlib
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._base.limits import MAX_AGE
from mse._tables.table import Table

Floats = NDArray[np.float64]
Labels = NDArray[Any]
"""Years, ages and the like, as whole numbers of either type."""
Follows = Literal["biomass", "numbers", "spawning_biomass", "recruits"]


FUnits = Literal["mean", "biomass", "numbers", "apical", "z_less_m", "z_less_m_by_age"]


class AtAge(NamedTuple):
    """A year's biology and fishing. Rates are totals for each season, and not for a year.

    mortality      (season, cell): natural, with any predators
    fecundity      by cell: spawning biomass for each animal that is alive at spawning
    m_before       by cell: the share of the spawning season's M that comes before spawning
    f_before       the same for F
    stock_weight   by cell, at the start of the year
    fishing        (season, fleet, cell): F that kills, or the share that Pope's equation kills
    dead_weight    (season, fleet, cell): of an animal that fishing kills
    landed_weight  (season, fleet, cell): what is landed for each animal that fishing kills
    apical         (season, fleet): the F that the file multiplies its selectivity by
    """

    mortality: Floats
    fecundity: Floats
    m_before: Floats
    f_before: Floats
    stock_weight: Floats
    fishing: Floats
    dead_weight: Floats
    landed_weight: Floats
    apical: Floats


class Course(NamedTuple):
    """A run of years. Each array has them first, and those of `at_age` too.

    numbers           (season, cell): at the start of each season, with its recruits
    spawning_biomass  (area, draw)
    dead_catch        (season, fleet), as are the `landings`
    """

    years: NDArray[np.int64]
    numbers: Floats
    at_age: AtAge
    spawning_biomass: Floats
    dead_catch: Floats
    landings: Floats


class Structure(NamedTuple):
    """What does not change from year to year.

    durations   of the seasons, in years
    sexes       by group, numbered from zero
    settles     (season, cell): where all the animals at the start of a season are its recruits
    lag         years from spawning to settling
    fixed       by fleet: whether its F stays as it is, outside the TAC
    movement    (season, from, to, group, age): shares of the season's survivors
    sex_change  (season, group, age): the share of them that joins the group in `other_sex`
    """

    ages: NDArray[np.int64]
    areas: tuple[str, ...]
    fleets: tuple[str, ...]
    durations: Floats
    sexes: NDArray[np.intp]
    settles: NDArray[np.bool_]
    spawning_season: int
    lag: int
    fixed: NDArray[np.bool_]
    plus_group: bool = True
    pope: bool = False
    movement: Floats | None = None
    sex_change: Floats | None = None
    other_sex: tuple[int, ...] = ()


class SurveyDesign(NamedTuple):
    """What an index follows. It is the geometric mean over `times`: a season, and a share of it.

    `selectivity` and `weight` are (year, time, cell), and `benchmark_weight` is (time, cell).
    `expected` is the assessment's fit, by year. An index of spawners may be of one `area`.
    """

    follows: Follows
    times: tuple[tuple[int, float], ...] = ()
    selectivity: Any = None
    weight: Any = None
    benchmark_weight: Floats | None = None
    expected: Floats | None = None
    area: int | None = None
    caution: str = ""


class NextYear(NamedTuple):
    """The file's own numbers by cell for the year after its last catch, and any fecundity."""

    numbers: Floats
    fecundity: Floats | None


class FleetLengths(NamedTuple):
    """What the fleets did by length in the last year, in classes of `edges`.

    key                (season, group, age, length): the share of each age in each class
    mass               (group, length)
    kept, dead         (fleet, group, length): what a unit of effort lands, and kills
    release_mortality  by fleet; NaN for one that keeps all
    """

    edges: Floats
    key: Floats
    mass: Floats
    kept: Floats
    dead: Floats
    release_mortality: Floats


class StatedCurve(NamedTuple):
    """The file's stock-recruit curve, which passes through (`spawners`, `recruits`).

    Recruits are those that enter at the first age. `slope` is the parameter that sets productivity,
    such as steepness, and `shape` any third. `sd` and `rho` are of the log deviations.
    """

    form: str
    spawners: float
    recruits: float
    slope: float
    slope_se: float
    shape: float
    sd: float
    rho: float
    entering: float = 1.0
    """Animals at the first age for each recruit that the file counts."""


class LogErrors(NamedTuple):
    """SDs of logarithms: of unfished biomass, and the rest by year.

    `spawners` and `depletion` run a year past the last; `depletion` is NaN if it is unknown.
    `recruits` is NaN for a cohort that was not estimated, and may run a year past the last too.
    """

    unfished: float
    spawners: Floats
    depletion: Floats
    recruits: Floats


@dataclass(frozen=True, eq=False)
class AcceptedAssessment:
    """What [data] assessment holds.

    `benchmark` has the conditions of the file's own MSY. Where it does not say how F was split
    among fleets, `benchmark_shares` are their shares of the catch at some spawning biomass.
    `settling` shares a year's
    recruits out by (season, cell) at the benchmark, and `future_settling` in the forecast, whose
    recruits are `off_curve` times the curve's. `stated` has the file's K, msy, b_msy and f_msy, the
    last in `f_units`. `catch_at_age` and `surveys_at_age` are the data that it was fitted to.

    `notes` say how the file was read, and `left_out` names what is not modelled. `warnings` are
    about the assessment itself.
    """

    TOLERANCE: ClassVar[float] = 0.01
    """A larger miss of the file's own figures is a warning."""

    file: str
    kind: str
    structure: Structure
    past: Course
    settling: Floats
    future_settling: Floats | None = None
    tac_counts: Literal["dead_catch", "landings"] = "dead_catch"
    next_year: NextYear | None = None
    benchmark: AtAge | None = None
    benchmark_shares: tuple[Floats, float] | None = None
    msy_is_proxy: bool = False
    stated: dict[str, float] = field(default_factory=dict)
    curve: StatedCurve | None = None
    errors: LogErrors | None = None
    forecast: Course | None = None
    off_curve: float = 1.0
    f_ages: tuple[int, int] | None = None
    f_units: FUnits = "mean"
    summary_age: int = 0
    """The youngest that counts, if F is a share of the stock."""
    indices: Table | None = None
    surveys: dict[str, SurveyDesign] = field(default_factory=dict)
    catch_at_age: Table | None = None
    surveys_at_age: dict[str, Table] = field(default_factory=dict)
    lengths: tuple[Floats, Floats] | None = None
    """The mean and SD of the lengths that are caught: (group, age)."""
    fleet_lengths: FleetLengths | None = None
    starts_unfished: bool = False
    notes: tuple[str, ...] = ()
    left_out: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def years(self) -> NDArray[np.int64]:
        return self.past.years

    @property
    def ages(self) -> NDArray[np.int64]:
        return self.structure.ages

    @property
    def draws(self) -> int:
        """How many iterations the file has, or zero if it has one estimate."""
        return max(array.shape[-1] for array in (self.past.numbers, *self.past.at_age)) - 1

    @property
    def spawning_biomass(self) -> Floats:
        """(year, draw)."""
        return self.past.spawning_biomass.sum(axis=1)

    @property
    def recruits(self) -> Floats:
        """(year, draw)."""
        return self.past.numbers[:, self.structure.settles].sum(axis=1)

    @property
    def fleet_catch(self) -> Floats:
        """(year, fleet), of the kind that a TAC counts."""
        counted = self.past.landings if self.tac_counts == "landings" else self.past.dead_catch
        return counted.sum(axis=1)

    @property
    def catch(self) -> Floats:
        """What a TAC counts, by year."""
        return self.fleet_catch[:, ~self.structure.fixed].sum(axis=1)

    def digest(self) -> str:
        """A SHA-256 hash of all that was read, whatever the file's name and layout."""
        hashed = hashlib.sha256()
        for item in fields(self):
            if item.name not in ("file", "notes"):
                _feed(hashed, getattr(self, item.name))
        return hashed.hexdigest()

    def rescaled(self, factor: float) -> "AcceptedAssessment":
        """The same stock with its numbers, and so its masses, in other units."""

        def scaled(record: Any, *names: str) -> Any:
            return record and record._replace(**{n: getattr(record, n) * factor for n in names})

        shares = self.benchmark_shares
        amounts = "numbers", "spawning_biomass", "dead_catch", "landings"
        return replace(
            self,
            past=scaled(self.past, *amounts),
            forecast=scaled(self.forecast, *amounts),
            next_year=scaled(self.next_year, "numbers"),
            curve=scaled(self.curve, "spawners", "recruits"),
            benchmark_shares=shares and (shares[0], shares[1] * factor),
            stated={n: v if n == "f_msy" else v * factor for n, v in self.stated.items()},
        )


def ratio(top: Any, bottom: Any, otherwise: Any = 0.0) -> Floats:
    """`top / bottom`, and `otherwise` wherever `bottom` is not above zero."""
    usable = np.asarray(bottom) > 0
    return np.where(usable, top / np.where(usable, bottom, 1.0), otherwise)


def size_problem(seasons: int, areas: int, groups: int, ages: int, fleets: int) -> str | None:
    """Why a structure is too large to project, if it is."""
    counts = {
        "ages": (ages, MAX_AGE + 1),
        "seasons": (seasons, 12),
        "fleets": (fleets, 100),
        "areas times groups": (areas * groups, 100),
        "areas times groups times ages": (areas * groups * ages, 3000),
        "seasons times areas times groups times ages": (seasons * areas * groups * ages, 12_000),
    }
    over = (
        f"has {n:,} {what}; the limit is {most:,}."
        for what, (n, most) in counts.items()
        if n > most
    )
    return next(over, None)


def _feed(hashed: Any, value: Any) -> None:
    if isinstance(value, np.ndarray):
        hashed.update(repr(value.shape).encode() + value.tobytes())
    elif isinstance(value, tuple | dict):
        for item in value.items() if isinstance(value, dict) else value:
            _feed(hashed, item)
    else:
        hashed.update((value.digest() if isinstance(value, Table) else repr(value)).encode())
