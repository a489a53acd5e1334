"""Our dynamics beside the file that they came from, and what a reader must know of the import."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mse.modelling import (
    TINY,
    AcceptedAssessment,
    Array,
    MajorRemark,
    MinorRemark,
    ReferencePoints,
    ratio,
)
from operating_models.assessment.past import Past
from operating_models.assessment.replay import replay
from operating_models.parts.recruitment import Ricker
from operating_models.population.equilibrium import YieldTable
from operating_models.population.transition import Ageing

TOLERANCE = AcceptedAssessment.TOLERANCE
UNRECORDED = 0.2
"""The gap between recent recorded catches and those of F and numbers, above which it is one."""
LARGE_MISS = 0.1
CHANGES = (
    "biology_years",
    "fleet_shares",
    "recruitment",
    "curve_is",
    "parameters",
    "max_f",
    "f_ages",
)
"""Keys of [model] with which a study departs from the file."""
WORDS = {
    "history": "Spawning biomass replayed from recruits and catches is up to",
    "history_by_area": "An area's replayed spawning biomass is up to",
    "K": "Unfished spawning biomass is",
    "msy": "MSY is",
    "b_msy": "Spawning biomass at MSY is",
    "f_msy": "F at the file's MSY is",
    "forecast": "Replayed from its forecast's recruits and catches, spawning biomass is up to",
    "future": "Under the catches of its forecast, this model's spawning biomass is up to",
}


@dataclass(frozen=True)
class Checks:
    """`table`, `curve` and `points` are ours, for the dead catch. `future` is our own spawning
    biomass under the catches of the file's forecast, and `f_label` says what our F is."""

    past: Past
    table: YieldTable
    curve: Any
    points: ReferencePoints
    future: Array | None
    f_label: str

    @property
    def assessment(self) -> AcceptedAssessment:
        return self.past.assessment

    @cached_property
    def replayed(self) -> list[tuple[Array, Array]]:
        """Ours and the file's by (year, area), for the past and then any forecast."""
        courses = filter(None, (self.assessment.past, self.assessment.forecast))
        return [(replay(self.past.outlook.seasons, c), c.spawning_biomass[..., 0]) for c in courses]

    @cached_property
    def implied_catch(self) -> Array:
        """By year, the dead catch that the file's own F and numbers imply."""
        return np.array([sum(f.catch[:, 0].sum() for f in year.fished) for year in self.past.years])

    @cached_property
    def at_its_msy(self) -> dict[str, float]:
        """Our catch and F where spawning biomass is that of the file's MSY."""
        if (biomass := self.assessment.stated.get("b_msy")) is None:
            return {}
        row, rows = self.table.row_at(self.curve, biomass), np.arange(self.table.steps + 1)
        spawners, catch, rate = (
            np.interp(row, rows, a[rows])
            for a in (self.table.spawners, self.table.catch, self.table.rates)
        )
        return {"msy": float(catch * biomass / spawners), "b_msy": biomass, "f_msy": float(rate)}

    @cached_property
    def is_proxy(self) -> bool:
        """Whether the file's MSY lies on our yield curve, but away from its top."""
        if not {"msy", "b_msy"} <= set(stated := self.assessment.stated):
            return False
        is_on_it = abs(self.at_its_msy["msy"] / stated["msy"] - 1) < TOLERANCE
        is_below = self.points.msy[0] > (1 + TOLERANCE / 4) * self.at_its_msy["msy"]
        return bool(is_on_it and (is_below or self.assessment.msy_is_proxy))

    @cached_property
    def misses(self) -> dict[str, float]:
        """Ours over the file's, less one. For a series, in the year where it is farthest out."""
        (history, *forecast), found = self.replayed, {}
        found["history"] = _worst(*(each.sum(axis=1) for each in history))
        if history[0].shape[1] > 1:
            found["history_by_area"] = _worst(*history)
        ours = self.at_its_msy | dict(zip(("K", "msy", "b_msy"), self.points, strict=False))
        if self.is_proxy:
            ours = {"K": ours["K"], "msy": self.at_its_msy["msy"], "f_msy": ours["f_msy"]}
        if self.past.outlook.settings.f_units != self.assessment.f_units:
            ours.pop("f_msy", None)
        found |= {
            n: _worst(ours[n], value) for n, value in self.assessment.stated.items() if n in ours
        }
        return found | ({"forecast": _worst(*forecast[0])} if forecast else {})

    def quantities(self) -> dict[str, float]:
        """For `fits.csv`, from which `check` and the report show them."""
        assessment, f_ages = self.assessment, self.past.outlook.seasons.f_ages
        found = {f"miss_{name}": miss for name, miss in self.misses.items()}
        found |= {f"assessed_{name}": value for name, value in assessment.stated.items()}
        found["tac_counts_discards"] = float(assessment.tac_counts == "dead_catch")
        recent = np.s_[-3:, :, ~assessment.structure.fixed]
        landed, dead = (
            assessment.past.landings[recent].sum(),
            assessment.past.dead_catch[recent].sum(),
        )
        found["dead_discards"] = float(1 - ratio(landed, dead, 1.0))
        found |= {"f_first_age": f_ages[0], "f_last_age": f_ages[1]}
        found["assessed_last_year"] = assessment.years[-1]
        ours, theirs = (
            np.concatenate(each).sum(axis=1) for each in zip(*self.replayed, strict=True)
        )
        for name, series in ("assessed", theirs), ("replayed", ours):
            found |= {f"{name}_biomass[{assessment.years[0] + i}]": v for i, v in enumerate(series)}
        return found

    def remarks(self) -> Iterator[str]:
        assessment, outlook = self.assessment, self.past.outlook
        yield from (
            *assessment.warnings,
            *outlook.ignored,
            *self._of_the_misses(),
            *self._of_its_msy(),
        )
        recorded, implied = assessment.past.dead_catch[-3:].sum(), self.implied_catch[-3:].sum()
        if abs(recorded - implied) > UNRECORDED * implied:
            unreported = implied / max(recorded, TINY) - 1
            more = f" If the gap goes on, set future.unreported_catch = {unreported:.2g}."
            yield MajorRemark(
                f"The recorded catch of the last three years is {recorded / implied:.0%} of what "
                "the assessment's F and numbers imply. In the future, fishing kills only what is "
                f"caught.{more if 0 < recorded < implied else ''}"
            )
        if assessment.left_out:
            yield f"Not modelled: {'; '.join(assessment.left_out)}."
        if assessment.errors is None and not assessment.draws:
            yield (
                "The assessment gives no standard errors or iterations, so today's stock is taken "
                "as known but for its newest recruits. Risks in the first years are too low. "
                "Give its iterations, or a grid of assessments."
            )
        if outlook.fleet_shares is None:
            fishing = outlook.at_age.fishing.sum(axis=(0, 2, 3, 4, 5))
            idle = outlook.stopped & (fishing > 0.01 * fishing.sum())
            if names := np.array(assessment.structure.fleets)[idle].tolist():
                yield (
                    f"These fleets have stopped, but fish on as in the file's benchmarks: "
                    f"{', '.join(names)}. To leave them out, set fleet_shares."
                )

    def _of_its_msy(self) -> Iterator[str]:
        stated, units = self.assessment.stated, self.assessment.f_units
        if self.is_proxy:
            rise = self.points.msy[0] / stated["msy"] - 1
            yield (str if rise > LARGE_MISS else MinorRemark)(
                f"The file's MSY, {stated['msy']:,.0f}, is not a maximum: our yield agrees at its "
                f"spawning biomass, but rises {rise:.1%} higher elsewhere. Results and rules use "
                "the top of the curve."
            )
        theirs, ours = stated.get("f_msy", np.nan), self.at_its_msy.get("f_msy", np.nan)
        if self.past.outlook.settings.f_units != units and abs(ours / theirs - 1) > TOLERANCE:
            yield (
                f"F is not in the file's units. Here it is '{self.f_label}', and the file's F_MSY "
                f'of {theirs:.3g} is {ours:.3g}. To match it, set f_units = "{units}".'
            )

    def _of_the_misses(self) -> Iterator[str]:
        by_cause: dict[str, dict[str, float]] = {}
        misses = dict(self.misses)
        if self.future is not None:
            misses["future"] = _worst(self.future, self.replayed[1][1].sum(axis=1))
        for name, miss in misses.items():
            if abs(miss) > TOLERANCE * (2 if name in ("b_msy", "future") else 1):
                size = f"{abs(miss):.1%} {'above' if miss > 0 else 'below'}"
                said = f"{WORDS[name]} {size} the file's."
                matters = self.assessment.stated or not name.startswith("history")
                by_cause.setdefault(self._cause(name), {})[said] = abs(miss) if matters else 0.0
        for cause, sizes in by_cause.items():
            kind = MajorRemark if max(sizes.values()) > LARGE_MISS else MinorRemark
            yield kind(f"{' '.join(sizes)} Likely cause: {cause}.")

    def _cause(self, name: str) -> str:
        assessment, settings = self.assessment, self.past.outlook.settings
        if name == "forecast":
            return "the report lacks the selectivity, weights or movement that its forecast used"
        if name.startswith("history"):
            return f"{self._cause_in_the_past()}. The past that is used is the file's own"
        defaults = type(settings)()
        if changed := [key for key in CHANGES if getattr(settings, key) != getattr(defaults, key)]:
            return f"the study sets {', '.join(changed)}"
        if name == "future" and abs(assessment.off_curve - 1) > TOLERANCE:
            return (
                f"its forecast has recruits at {assessment.off_curve:.2f} of its curve, and ours "
                "are on the curve. To follow it, set recruitment_failure and "
                "recruitment_failure_years under [future]"
            )
        if name == "future":
            return "its forecast has other weights, selectivity or fleets than its benchmarks"
        if assessment.curve is None:
            return "fitted curves stand in for its stock-recruit function"
        if name != "K" and (f := self._f_of_a_false_equilibrium()):
            return (
                "Stock Synthesis's formula for the equilibrium of this stock-recruit function, "
                "which gives its MSY from our yield per recruit, is right only if beta is one. "
                f"Fished for ever at its F_MSY, {f:.3g}, its own curve does not give that yield"
            )
        if name == "b_msy" and abs(self.misses.get("msy", 1.0)) < TOLERANCE / 4:
            return "the yield curve is flat at its top, so a small difference moves it far"
        if assessment.structure.movement is not None or assessment.structure.sex_change is not None:
            return "its equilibrium and its history differ in movement or change of sex"
        if name != "K" and len(assessment.structure.fleets) > 1:
            return "its benchmarks treat fleets or discards otherwise, or maximise something else"
        return "its benchmarks rest on something that is not modelled, or on a proxy for F_MSY"

    def _f_of_a_false_equilibrium(self) -> float | None:
        """For the survival form, Stock Synthesis takes B / K = 1 + ln(SPR) / c^(1 / beta), where
        the curve has (1 + ln(SPR) / c)^(1 / beta). Its F_MSY, if that explains its MSY."""
        curve, table = self.assessment.curve, self.table
        if curve is None or curve.form != "survival" or "msy" not in self.assessment.stated:
            return None
        rate = curve.slope * np.log(curve.spawners / curve.recruits * curve.entering)
        spr = np.maximum(table.spawners / table.spawners[0], TINY)
        biomass = curve.spawners * np.maximum(1 + np.log(spr) / rate ** (1 / curve.shape), 0)
        yields = table.catch * Ricker(curve.spawners, curve.recruits, rate, curve.shape).recruits(
            biomass
        )
        explains = abs(yields.max() / self.assessment.stated["msy"] - 1) < TOLERANCE / 2
        return float(table.rates[yields.argmax()]) if explains else None

    def _cause_in_the_past(self) -> str:
        assessment = self.assessment
        causes, recorded = (
            [],
            ratio(assessment.past.dead_catch.sum(axis=(1, 2)), self.implied_catch, 1.0),
        )
        if abs(gap := _worst(recorded, 1.0)) > TOLERANCE / 2:
            year = assessment.years[np.abs(recorded - 1).argmax()]
            causes.append(
                f"its recorded catches are not those of its F and numbers "
                f"({1 + gap:.0%} of them in {year})"
            )
        grow = Ageing(assessment.structure.plus_group)
        expected = np.array([grow(year.survivors[..., :1]) for year in self.past.years[:-1]])
        found = (
            each[..., 1:, 0].sum(axis=(2, 3)) for each in (expected, assessment.past.numbers[1:, 0])
        )
        if abs(_worst(*found)) > TOLERANCE / 2:
            causes.append(
                "its numbers do not follow from F and M alone, as in a state-space model, "
                "a VPA's plus group, or movement that changes"
            )
        return (
            ", and ".join(causes)
            or "it counts spawners or weighs catches in a way that is not modelled"
        )


def _worst(ours: Array, theirs: Array) -> float:
    misses = np.ravel(ratio(ours, theirs, 1.0) - 1)
    return float(misses[np.abs(misses).argmax()])
