"""One verdict on one fit."""

import math
from typing import NamedTuple

from mse._results.diagnostics import Verdict


class Measure(NamedTuple):
    """What a check measures. `threshold` says in words how it is judged."""

    diagnostic: str
    name: str
    threshold: str

    def check(self, subject: str, value: float, verdict: Verdict, note: str = "") -> "Check":
        return Check(self.diagnostic, self.name, subject, value, verdict, self.threshold, note)

    def untested(self, subject: str, reason: str) -> "Check":
        return self.check(subject, math.nan, "untested", reason)


class Check(NamedTuple):
    """A row of `diagnostics.csv`. `subject` is the data source, parameter or quantity."""

    diagnostic: str
    measure: str
    subject: str
    value: float
    verdict: Verdict
    threshold: str
    note: str


def grade(*, passes: bool, fails: bool = False) -> Verdict:
    return "fail" if fails else "pass" if passes else "warn"
