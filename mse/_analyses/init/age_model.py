"""From openMSE's biology, which is by length, to the settings of an age-structured model."""

import math
from dataclasses import dataclass
from typing import Any

from mse._base.limits import MAX_AGE
from mse._tables import Table
from mse._tables.biology import StatedBiology
from mse._tables.openmse import OpenMseData

ASSUMED_STEEPNESS = {"distribution": "normal", "mean": 0.7, "sd": 0.15}
NARROWEST = 0.1
"""The fewest years in which selectivity goes from 50% to 95%."""


@dataclass(frozen=True)
class AgeModel:
    """The keys of [model] and of [model.parameters], each with its value and where it came from."""

    settings: dict[str, tuple[Any, str]]
    parameters: dict[str, tuple[Any, str]]


@dataclass(frozen=True)
class _Growth:
    l_infinity: float
    kappa: float
    t0: float

    def age(self, length: float | None) -> float:
        """t0 - ln(1 - length / l_infinity) / kappa, or NaN for a length that is never reached."""
        if length is None or length >= self.l_infinity:
            return math.nan
        return self.t0 - math.log1p(-length / self.l_infinity) / self.kappa


def age_model(data: OpenMseData, notes: list[str]) -> AgeModel | None:
    """None if the biology is too scant. That, or else each assumption, is added to `notes`."""
    biology, catch_at_age = data.biology, data.catch_at_age
    mortality, size, rate = (
        biology.natural_mortality,
        biology.asymptotic_length,
        biology.growth_rate,
    )
    if not (mortality and size and rate and biology.length_at_50_maturity):
        notes.append(
            "An age-structured model needs M, Linf, the growth rate K and the length at 50% "
            "maturity. The file lacks some, so the study uses a production model, with no ages."
        )
        return None
    growth = _Growth(size, rate, biology.age_at_length_zero or 0.0)
    oldest = biology.maximum_age or min(math.ceil(math.log(100) / mortality), MAX_AGE)
    mature = growth.age(biology.length_at_50_maturity)
    if not 0 < mature <= oldest:
        notes.append(
            f"The growth curve does not pass the length at 50% maturity between ages 0 and {oldest}"
            ", so the study uses a production model, with no ages. Check the units of length."
        )
        return None
    maturity = {"age": mature}
    if (width := growth.age(biology.length_at_95_maturity) - mature) > 0:
        maturity["width"] = width
    settings = {
        "max_age": (oldest, _unless(biology.maximum_age, "the age that 1% reach unfished")),
        "growth": (vars(growth), _unless(biology.age_at_length_zero, "t0 is zero")),
        "mass": _mass(biology),
        "maturity": (
            _tidy(maturity),
            "ages at the lengths of 50% and 95% maturity"
            if "width" in maturity
            else "ASSUMED: all mature at the length of 50% maturity",
        ),
        "recruitment": (
            {"sd": 0.4 if biology.recruitment_sigma is None else biology.recruitment_sigma},
            _unless(biology.recruitment_sigma, "the file has no sigmaR"),
        ),
    }
    if biology.length_at_age_cv:
        settings["length_cv"] = (biology.length_at_age_cv, "")
    settings["index_biomass"] = (data.index_biomass, "what each index follows")
    follow = ", ".join(f"{name} to {kind} biomass" for name, kind in data.index_biomass.items())
    notes.append(f"The model fits {follow}. See model.index_biomass.")
    parameters = {
        "M": _mortality(mortality, biology.natural_mortality_cv),
        "h": _steepness(biology),
    }
    if catch_at_age is None:
        parameters |= _selectivity(biology, growth, maturity, oldest)
    else:
        settings["catch_at_age"] = _age_groups(catch_at_age)
    if (largest := biology.vulnerability_at_asymptotic_length) is not None and largest < 1:
        notes.append(
            f"The file's selectivity is domed, falling to {largest:g} for the largest fish, but "
            "the model's is logistic."
        )
    if assumed := [k for k, (_, why) in (settings | parameters).items() if "ASSUMED" in why]:
        notes.append(f"Check what is marked ASSUMED under [model]: {', '.join(assumed)}.")
    return AgeModel(settings, parameters)


def _mass(biology: StatedBiology) -> tuple[Any, str]:
    """a scales the number of recruits and nothing else, since K is in the units of the catch."""
    mass = {"a": biology.length_weight_a or 1.0, "b": biology.length_weight_b or 3.0}
    return mass, _unless(biology.length_weight_b, "mass goes as length cubed")


def _mortality(mortality: float, cv: float | None) -> tuple[Any, str]:
    """An M that is near the model's usual bounds gets bounds of its own."""
    is_usual = 0.03 <= mortality <= 0.7
    bounds = {} if is_usual else _tidy({"lower": mortality / 10, "upper": mortality * 10})
    if not cv:
        fixed = mortality if is_usual else {"start": mortality, "fixed": True, **bounds}
        return fixed, "fixed, as the file gives no CV"
    sd = _tidy({"sd": math.sqrt(math.log1p(cv**2))})
    return {"prior": {"distribution": "lognormal", "median": mortality, **sd}, **bounds}, ""


def _steepness(biology: StatedBiology) -> tuple[Any, str]:
    mean, cv = biology.steepness, biology.steepness_cv
    if not mean:
        return {"prior": ASSUMED_STEEPNESS}, "ASSUMED: the file has none"
    if not 0.21 <= mean <= 1:
        return {"prior": ASSUMED_STEEPNESS}, f"ASSUMED: the file's {mean:g} is outside 0.21 to 1"
    if not cv:
        return mean, "fixed, as the file gives no CV"
    return {"prior": {"distribution": "normal", "mean": mean, **_tidy({"sd": mean * cv})}}, ""


def _selectivity(
    biology: StatedBiology, growth: _Growth, maturity: dict[str, float], oldest: int
) -> dict[str, tuple[Any, str]]:
    """openMSE's is a half-normal curve that rises from 5% at first capture to full selection."""
    first, full = biology.length_at_first_capture, biology.length_at_full_selection
    half, most, why = math.nan, math.nan, "from the lengths at first capture and full selection"
    if first is not None and full is not None and first <= full:
        half, most = (
            growth.age(full - (full - first) * math.sqrt(math.log(share) / math.log(0.05)))
            for share in (0.5, 0.95)
        )
    if not most <= oldest:
        half, most = maturity["age"], maturity["age"] + maturity.get("width", 0)
        why = "ASSUMED: selectivity follows maturity"
    half = max(half, 0)
    ages = _tidy({"a50": half, "selectivity_width": min(max(most - half, NARROWEST), oldest)})
    return {name: (age, why) for name, age in ages.items()}


def _age_groups(table: Table) -> tuple[Any, str]:
    caught = [int(age.rstrip("+")) for age in table.columns if table.column(age).any()]
    groups = {"minus_group": caught[0], "plus_group": caught[-1]} if len(caught) > 1 else {}
    return groups, "the ages that were ever caught"


def _unless(given: float | None, assumption: str) -> str:
    return f"ASSUMED: {assumption}" if given is None else ""


def _tidy(numbers: dict[str, float]) -> dict[str, float]:
    return {name: float(f"{number:.4g}") for name, number in numbers.items()}
