"""One verdict on one fit, and how verdicts combine."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

Verdict = Literal["untested", "pass", "warn", "fail"]
BY_SEVERITY: tuple[Verdict, ...] = ("untested", "pass", "warn", "fail")

PART = "diagnostics"
"""The name of the part in a folder of results, and of its table of checks."""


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


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=BY_SEVERITY.index, default="untested")
