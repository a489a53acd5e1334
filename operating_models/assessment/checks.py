"""Our dynamics beside the file that they came from, and what a reader must know of the import."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mse._tables.assessments.comparisons import TOLERANCE
from mse._tables.assessments.record import AcceptedAssessment, ratio
from mse._tables.assessments.series import ASSUMED, SIMULATED_SURVEY
from mse._tables.log import listed
from mse.modelling import TINY, Array, MajorRemark, MinorRemark, ReferencePoints, weighted_sum
from mse.modelling._arrays import at_year
from operating_models.assessment.dynamics import a_year_older, fishery_of, taking
from operating_models.assessment.equilibrium import PerRecruit, spawning_output
from operating_models.assessment.fleets import Outlook, pick
from operating_models.assessment.indices import alive
from operating_models.parts.catch_equations import catch_at
from operating_models.parts.recruitment import Ricker

UNRECORDED = 0.2
"""The gap between recent recorded catches and those of F and numbers, above which it is one."""
LARGE_MISS = 0.1
HIGHEST_F = 10.0
CHANGES = ("biology_years", "fleet_shares", "recruitment", "curve_is", "parameters", "max_f")
"""Keys of [model] with which a study departs from the file."""


@dataclass(frozen=True)
class Replay:
    """By year: spawning biomass from the first year's numbers, the recruits and the dead catches,
    and the dead catch that the file's own F and numbers imply.

    Tables seldom agree exactly with their catches, and a fixed catch makes any gap grow without
    limit. So for them each year's F is that which takes the catch from the file's own numbers.
    """

    spawning_biomass: Array
    implied_catch: Array

    @classmethod
    def of(cls, outlook: Outlook) -> "Replay":
        assessment = outlook.assessment
        stated, past = pick((assessment.numbers, assessment.conditions), np.zeros(1, np.intp))
        numbers, spawners, implied = stated[0].copy(), [], []
        for year, catches in enumerate(assessment.dead_catch):
            conditions, asked = at_year(past, year), catches.sum(keepdims=True)
            numbers[:, 0] = stated[year, :, 0]
            fleets = outlook.fleets(conditions, dead=True)._replace(cap=HIGHEST_F, averaged=1.0)
            implied.append(
                catch_at(fleets.together(), stated[year], conditions.fishing.sum()[None])
            )
            fished = numbers if assessment.stated else stated[year]
            fishery = fishery_of(fleets, catches, fished, taking(asked))
            rate = fishery.take(fished, asked)[0]
            output = spawning_output(conditions, assessment.ages[0])
            spawners.append(
                weighted_sum(output * fishery.unfished(rate, conditions.f_before), numbers)
            )
            numbers = a_year_older(numbers * fishery.survival(rate), assessment.plus_group)
        return cls(np.concatenate(spawners), np.concatenate(implied))


@dataclass(frozen=True)
class Checks:
    """`points` are ours for the dead catch. `forecast` is our spawning biomass under the file's."""

    outlook: Outlook
    replay: Replay
    points: ReferencePoints
    forecast: Array | None
    per_recruit: PerRecruit

    @property
    def assessment(self) -> AcceptedAssessment:
        return self.outlook.assessment

    def misses(self) -> dict[str, float]:
        """Ours over the file's, less one. For a series, in the year where it is farthest out."""
        ours = dict(zip(("K", "msy", "b_msy"), self.points, strict=False))
        found = {
            "history": _worst(self.replay.spawning_biomass, self.assessment.spawning_biomass[:, 0])
        }
        found |= {name: _worst(ours[name], value) for name, value in self.assessment.stated.items()}
        if self.forecast is not None and self.assessment.forecast is not None:
            found["forecast"] = _worst(self.forecast, self.assessment.forecast.spawning_biomass)
        return found

    def quantities(self) -> dict[str, float]:
        """For `fits.csv`, from which `check` and the report show them."""
        assessment = self.assessment
        found = {f"miss_{name}": miss for name, miss in self.misses().items()}
        found |= {f"assessed_{name}": value for name, value in assessment.stated.items()}
        found["tac_counts_discards"] = float(assessment.tac_counts == "dead_catch")
        found["dead_discards"] = float(
            1 - ratio(assessment.landings[-3:].sum(), assessment.dead_catch[-3:].sum(), 1.0)
        )
        found |= {"f_first_age": self.outlook.f_ages[0], "f_last_age": self.outlook.f_ages[1]}
        theirs, ours = assessment.spawning_biomass[:, 0], self.replay.spawning_biomass
        if self.forecast is not None and assessment.forecast is not None:
            theirs = np.append(theirs, assessment.forecast.spawning_biomass)
            ours = np.append(ours, self.forecast)
        found["assessed_last_year"] = assessment.years[-1]
        for name, series in ("assessed", theirs), ("replayed", ours):
            found |= {f"{name}_biomass[{assessment.years[0] + i}]": v for i, v in enumerate(series)}
        return found

    def remarks(self, indices: list[str]) -> Iterator[str]:
        assessment = self.assessment
        yield from assessment.warnings
        yield from self._of_the_misses()
        recorded, implied = assessment.dead_catch[-3:].sum(), self.replay.implied_catch[-3:].sum()
        if abs(recorded - implied) > UNRECORDED * implied:
            unreported = implied / max(recorded, TINY) - 1
            more = f" If the gap goes on, set future.unreported_catch = {unreported:.2g}."
            yield MajorRemark(
                f"The recorded catch of the last three years is {recorded / implied:.0%} of what "
                "the assessment's F and numbers imply. In the future, fishing kills only what is "
                f"caught.{more if 0 < recorded < implied else ''}"
            )
        if assessment.folded:
            yield MinorRemark(f"Its {assessment.folded} are folded into one yearly stock.")
        if assessment.left_out:
            yield f"Not modelled: {'; '.join(assessment.left_out)}."
        if assessment.errors is None and not assessment.draws:
            yield (
                "The assessment gives no standard errors or iterations, so today's stock is taken "
                "as known but for its newest recruits. Risks in the first years are too low. "
                "Give its iterations, or a grid of assessments."
            )
        if self.outlook.shares is None:
            fishing = self.outlook.conditions.fishing.sum(axis=(1, 2, 3))
            idle = self.outlook.stopped & (fishing > 0.01 * fishing.sum())
            if names := np.array(assessment.fleets)[idle].tolist():
                yield (
                    f"These fleets have stopped, but fish on as in the file's benchmarks: "
                    f"{listed(names)}. To leave them out, set fleet_shares."
                )
        if SIMULATED_SURVEY in indices:
            yield ASSUMED

    def _of_the_misses(self) -> Iterator[str]:
        words = {
            "history": "Spawning biomass replayed from recruits and catches is up to",
            "K": "Unfished spawning biomass is",
            "msy": "MSY is",
            "b_msy": "Spawning biomass at MSY is",
            "forecast": "Under the catches of the assessment's forecast, spawning biomass is up to",
        }
        by_cause: dict[str, dict[str, float]] = {}
        for name, miss in self.misses().items():
            if abs(miss) > TOLERANCE:
                size = f"{abs(miss):.1%} {'above' if miss > 0 else 'below'}"
                said = f"{words[name]} {size} the file's."
                by_cause.setdefault(self._cause(name), {})[said] = abs(miss)
        for cause, misses in by_cause.items():
            kind = MajorRemark if max(misses.values()) > LARGE_MISS else MinorRemark
            yield kind(f"{' '.join(misses)} Likely cause: {cause}.")

    def _cause(self, name: str) -> str:
        assessment, settings = self.assessment, self.outlook.settings
        if name == "history":
            return f"{self._cause_in_the_past()}. The past that is used is the file's own"
        defaults = type(settings)()
        if changed := [key for key in CHANGES if getattr(settings, key) != getattr(defaults, key)]:
            return f"the study sets {listed(changed)}"
        forecast = assessment.forecast
        if (
            name == "forecast"
            and forecast
            and abs(off := _worst(forecast.off_curve, 1.0)) > TOLERANCE
        ):
            return (
                f"its forecast has recruits at {1 + off:.2f} of its curve, and ours are on the "
                "curve. To follow it, set recruitment_failure and recruitment_failure_years under "
                "[future]"
            )
        if assessment.folded:
            return f"its {assessment.folded} are folded into one yearly stock"
        if name == "forecast":
            return "its forecast has other weights, selectivity or fleets than its benchmarks"
        if assessment.curve is None:
            return "fitted curves stand in for its stock-recruit function"
        if name != "K" and (f := self._f_of_a_false_equilibrium()):
            return (
                "Stock Synthesis's formula for the equilibrium of this stock-recruit function, "
                "which gives its MSY from our yield per recruit, is right only if beta is one. "
                f"Fished for ever at its F_MSY, {f:.3g}, its own curve does not give that yield"
            )
        if name == "b_msy" and abs(self.misses().get("msy", 1.0)) < TOLERANCE / 4:
            return "the yield curve is flat at its top, so a small difference moves it far"
        if name != "K" and self.outlook.conditions.fishing.shape[0] > 1:
            return "its benchmarks treat fleets or discards otherwise, or maximise something else"
        return "its benchmarks rest on something that is not modelled, or on a proxy for F_MSY"

    def _f_of_a_false_equilibrium(self) -> float | None:
        """For the survival form, Stock Synthesis takes B / K = 1 + ln(SPR) / c^(1 / beta), where
        the curve has (1 + ln(SPR) / c)^(1 / beta). Its F_MSY, if that explains its MSY."""
        curve, table = self.assessment.curve, self.per_recruit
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
        if assessment.folded:
            return f"its {assessment.folded} are folded into one yearly stock"
        causes, first = [], np.zeros(1, np.intp)
        recorded = ratio(assessment.dead_catch.sum(axis=1), self.replay.implied_catch, 1.0)
        if abs(gap := _worst(recorded, 1.0)) > TOLERANCE / 4:
            year = assessment.years[np.abs(recorded - 1).argmax()]
            causes.append(
                f"its recorded catches are not those of its F and numbers "
                f"({1 + gap:.0%} of them in {year})"
            )
        survivors, numbers = pick((alive(assessment, 1.0), assessment.numbers), first)
        expected = np.array([a_year_older(year, assessment.plus_group) for year in survivors[:-1]])
        if (
            abs(_worst(expected[:, :, 1:].sum(axis=(1, 2)), numbers[1:, :, 1:].sum(axis=(1, 2))))
            > TOLERANCE / 4
        ):
            causes.append(
                "its numbers do not follow from F and M alone, as in a state-space model "
                "or a VPA's plus group"
            )
        if assessment.ages[0] == 0 and assessment.conditions.fecundity[:, :, 0].any():
            causes.append("it counts spawners of age zero")
        return (
            ", and ".join(causes)
            or "it counts spawners or weighs catches in a way that is not modelled"
        )


def _worst(ours: Array, theirs: Array) -> float:
    misses = np.ravel(ratio(ours, theirs, 1.0) - 1)
    return float(misses[np.abs(misses).argmax()])
