"""The biology in an openMSE Data file. Each field names the row that it comes from."""

from dataclasses import dataclass, field
from typing import Any


def _row(name: str, signed: bool = False) -> Any:
    return field(default=None, metadata={"row": name, "signed": signed})


@dataclass(frozen=True)
class StatedBiology:
    """None where the file has no value. Rates are per year; lengths are in the file's own units.

    length = asymptotic_length (1 - exp(-growth_rate (age - age_at_length_zero)))
    weight = length_weight_a length^length_weight_b
    """

    maximum_age: int | None = _row("Maximum age")
    natural_mortality: float | None = _row("M")
    natural_mortality_cv: float | None = _row("CV M")
    asymptotic_length: float | None = _row("Von Bertalanffy Linf parameter")
    growth_rate: float | None = _row("Von Bertalanffy K parameter")
    age_at_length_zero: float | None = _row("Von Bertalanffy t0 parameter", signed=True)
    length_at_age_cv: float | None = _row("CV of length-at-age")
    length_weight_a: float | None = _row("Length-weight parameter a")
    length_weight_b: float | None = _row("Length-weight parameter b")
    steepness: float | None = _row("Steepness")
    steepness_cv: float | None = _row("CV Steepness")
    recruitment_sigma: float | None = _row("sigmaR")
    length_at_50_maturity: float | None = _row("Length at 50% maturity")
    length_at_95_maturity: float | None = _row("Length at 95% maturity")
    length_at_first_capture: float | None = _row("Length at first capture")
    length_at_full_selection: float | None = _row("Length at full selection")
    vulnerability_at_asymptotic_length: float | None = _row("Vulnerability at asymptotic length")
