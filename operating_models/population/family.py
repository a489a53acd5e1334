"""What every family that runs on the population shares, and the futures that it must refuse."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array, InputError, Model, require_projected, suggestion
from operating_models.population.future import BY_FLEET, MEASURES, PopulationFuture, Years
from operating_models.population.step import Animals, Waiting

Flags = NDArray[np.bool_]


class Outline(NamedTuple):
    """What a future needs to know of a stock. By default it has one season, fleet and area.

    ages               None if its classes are sizes
    lucky              the years whose recruits were estimated
    cpue               the indices that a fishery gives, and so only its open areas
    counts             the indices that are of numbers, and not of mass
    longest            the greatest length, if lengths are known
    fishes             (season, fleet, area)
    release_mortality  by fleet, the model's own; NaN if it has none
    """

    ages: Array | None
    lucky: Years
    cpue: tuple[str, ...]
    counts: tuple[str, ...] = ()
    longest: float | None = None
    fleets: tuple[str, ...] = ("all",)
    areas: tuple[str, ...] = ("all",)
    fishes: Flags = np.ones((1, 1, 1), bool)
    under_tac: Flags = np.ones(1, bool)
    release_mortality: Array = np.full(1, np.nan)

    def limits(self, future: PopulationFuture) -> tuple[Array, Array]:
        """By fleet: its new size limit, or NaN, and the share that dies of what it puts back."""
        limits, dying = (self._stated(future, key) for key in ("size_limit", "release_mortality"))
        return limits, np.where(np.isnan(dying), np.nan_to_num(self.release_mortality), dying)

    def outside(self, future: PopulationFuture) -> Flags:
        """By fleet, whether the study puts it outside the TAC."""
        return np.array([n in future.fleets and future.fleets[n].is_outside for n in self.fleets])

    def open_places(self, future: PopulationFuture) -> Flags:
        """(season, fleet, area), with the areas of any split."""
        areas, seasons = [*future.area_shares()] or self.areas, np.arange(len(self.fishes)) + 1
        by_fleet = [
            np.outer(
                ~np.isin(seasons, future.of_fleet("closed_seasons", name) or []),
                [area not in (future.of_fleet("closed_areas", name) or ()) for area in areas],
            )
            for name in self.fleets
        ]
        return np.stack(by_fleet, axis=1)

    def _stated(self, future: PopulationFuture, key: str) -> Array:
        pairs = zip(self.fleets, self.under_tac, strict=True)
        return np.array([future.of_fleet(key, name, shared=on) for name, on in pairs], float)


class Population(Model):
    """A family with ages or sizes."""

    measures = MEASURES

    @property
    @abstractmethod
    def outline(self) -> Outline: ...

    def check_future(self, future: PopulationFuture, years: Years) -> list[str]:
        outline = self.outline
        future.check(years)
        if (start := future.measures_start or years[0]) < self.data.years[0] or start > years[-1]:
            require_projected("measures_start", start, years)
        _check_biology(outline, future, years)
        _check_fleets(outline, future)
        _check_closures(outline, future)
        return _check_size_limits(outline, future)

    def mean_luck(self, future: PopulationFuture, luck: Callable[[], Array]) -> Array:
        """By replicate, the mean of the (year, replicate) `luck` that the future is to be like."""
        if future.recruitment_like is None:
            return 1.0
        first, last = np.array(future.recruitment_like) - self.data.years[0]
        return luck()[first : last + 1].mean(axis=0)

    def numbers(self, state: Animals) -> Array | None:
        return (state.numbers if isinstance(state, Waiting) else state).sum(axis=(0, 1, 2))


def _check_biology(outline: Outline, future: PopulationFuture, years: Years) -> None:
    spans = {f"changes.{name}": change.ages for name, change in future.changes.items()}
    if die_off := getattr(future, "die_off", None):
        require_projected("die_off.year", die_off.year, years)
        spans["die_off"] = getattr(die_off, "ages", None)
    for key, (youngest, oldest) in ((key, span) for key, span in spans.items() if span):
        if outline.ages is None:
            raise InputError(f"{key}.ages: this family counts its animals by size, not by age.")
        if youngest > outline.ages[-1] or (key == "die_off" and oldest > outline.ages[-1]):
            raise InputError(f"{key}.ages: {oldest} is above max_age ({outline.ages[-1]:g}).")
        if oldest < outline.ages[0]:
            raise InputError(f"{key}.ages: the first age is {outline.ages[0]:g}.")
    if (span := future.recruitment_like) and not np.isin(span, lucky := outline.lucky).all():
        cause = f"only from {lucky[0]} to {lucky[-1]}" if lucky.size else "in no year"
        raise InputError(f"recruitment_like: this model estimates recruits {cause}.")


def _check_fleets(outline: Outline, future: PopulationFuture) -> None:
    under_tac = [name for name, on in zip(outline.fleets, outline.under_tac, strict=True) if on]
    for key in ("fleet_shares", *BY_FLEET):
        if isinstance(table := getattr(future, key), dict):
            known = outline.fleets if key.startswith("closed") else under_tac
            _require_known(key, table, known, "fleet" + " under the TAC" * (known is under_tac))
    shares, outside = future.fleet_shares or {}, outline.outside(future)
    for name, is_outside, fishes in zip(
        outline.fleets, outside, np.ravel(outline.fishes.any(axis=(0, 2))), strict=True
    ):
        if is_outside and shares.get(name):
            raise InputError(f"fleet_shares.{name}: its catch or f puts it outside the TAC.")
        own = future.fleets.get(name)
        if not fishes and (shares.get(name) or (own and (own.catch or own.f))):
            raise InputError(
                f"fleet '{name}' does not fish in the years that the future is drawn from. Give it "
                "a share in fleet_shares under [model], and it takes its latest selectivity."
            )
    if not (outline.fishes.any(axis=(0, 2)) & outline.under_tac & ~outside).any():
        raise InputError("fleets: with these outside the TAC, none is left to take it.")


def _check_closures(outline: Outline, future: PopulationFuture) -> None:
    if future.areas and len(outline.areas) > 1:
        raise InputError(f"areas: this stock has its own already: {', '.join(outline.areas)}.")
    areas, seasons = [*future.area_shares()] or outline.areas, len(outline.fishes)
    for name in outline.fleets:
        if (closed := future.of_fleet("closed_areas", name)) and len(areas) == 1:
            raise InputError("closed_areas: this stock has one area. Split it with [future.areas].")
        _require_known("closed_areas", closed or (), areas, "area")
        if (last := max(future.of_fleet("closed_seasons", name) or [0])) > seasons:
            raise InputError(
                f"closed_seasons: there is no season {last}; this stock has {seasons}."
            )
    takers = outline.under_tac & ~outline.outside(future)
    if future.fleet_shares:
        takers = np.array([future.fleet_shares.get(name, 0) > 0 for name in outline.fleets])
    if not (outline.open_places(future) & outline.fishes)[:, takers].any():
        raise InputError(
            "closed_areas and closed_seasons leave the fleets under the TAC nowhere to fish. To "
            "close the fishery, use constant_catch with catch = 0."
        )


def _check_size_limits(outline: Outline, future: PopulationFuture) -> list[str]:
    limits = outline.limits(future)[0]
    if not (limits > 0).any():
        return []
    if outline.longest is None:
        raise InputError("size_limit: this model does not know its animals' lengths. Give growth.")
    if np.nanmax(limits) > outline.longest:
        raise InputError(
            f"size_limit: {np.nanmax(limits):g} is above the last class of length "
            f"({outline.longest:g}). Check its units."
        )
    stated = np.array([future.of_fleet("release_mortality", n) is not None for n in outline.fleets])
    if ((limits > 0) & ~stated & np.isnan(outline.release_mortality)).any():
        return [
            "Under size_limit, every animal that is put back is taken to live, which flatters the "
            "limit. Set release_mortality under [future]."
        ]
    return []


def _require_known(key: str, names: Iterable[str], known: Iterable[str], noun: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"{key}.{name}: there is no such {noun}. {suggestion(name, known)}")
