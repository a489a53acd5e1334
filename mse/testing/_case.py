"""A test case: one operating model under many sets of parameters at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from hypothesis import strategies
from hypothesis.extra.numpy import arrays
from numpy.typing import NDArray

from mse._analyses.common.study import StudyLike, record_of
from mse._base.errors import InputError
from mse._study.operating_model import OperatingModel
from mse.modelling import Advance, Array, History, Model, Noise, Values

Floats = NDArray[np.float64]

REPLICATES = 16
YEARS = 10


class NotApplicable(Exception):
    """The family lacks what a law is about."""


@dataclass(frozen=True, eq=False)
class Subject:
    """An operating model, and a (free parameter, replicate) array of its parameters."""

    om: OperatingModel
    vector: Floats

    def noise(self, seed: int, silent: bool = False) -> Noise:
        return Noise((seed,), 0, self.vector.shape[1], silent)

    def years(self, count: int) -> NDArray[np.int64]:
        """At least a century, so that any event that the study dates lies within them."""
        return self.om.data.years[-1] + 1 + np.arange(max(count, 100))


def subject_of(case: "Case") -> Subject:
    """For the built-in laws, which look deeper than a user's can."""
    return case._subject  # noqa: SLF001


@dataclass(frozen=True, eq=False, repr=False)
class Case:
    """`fishing` is (year, replicate): catches to ask for, as shares of spawning biomass."""

    _subject: Subject
    fishing: Floats
    seed: int

    @property
    def model(self) -> Model:
        return self._subject.om.model

    @cached_property
    def values(self) -> Values:
        """Every parameter by replicate, with any uncertainty that the family brings."""
        values = self._subject.om.built.parameters.values(self._subject.vector)
        return self.model.vary(values, self._subject.noise(self.seed))

    @cached_property
    def history(self) -> History:
        """The real catches, which a small stock may not survive."""
        return self.model.reconstruct(self.values, self._subject.noise(self.seed))

    def project(self, years: int = YEARS, *, silent: bool = False, **future: Any) -> Advance:
        """The yearly step under the study's future, with these keys changed."""
        typed = self._subject.om.with_future(**future).future()
        noise = self._subject.noise(self.seed, silent)
        return self.model.project(
            self.values, self.history, typed, noise, self._subject.years(years)
        )

    def require(self, holds: Array, claim: str) -> None:
        """Fail with the parameters of the first replicate (last axis) in which `holds` is false."""
        if np.all(holds):
            return
        replicate = np.argwhere(~np.atleast_1d(holds))[0][-1]
        scalars = {name: v[replicate] for name, v in self.values.items() if v.ndim == 1}
        shown = ", ".join(f"{name} = {value:.6g}" for name, value in scalars.items())
        raise AssertionError(f"It should be that {claim}, but not with {shown}.")

    def __repr__(self) -> str:
        return f"<Case of '{self._subject.om.name}', seed {self.seed}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Hypothesis would otherwise print every field, with all the data."""
        printer.text(repr(self))


def cases(study: StudyLike, om: str | None = None) -> strategies.SearchStrategy[Case]:
    """Cases of one of a study's operating models, by default the first.

    Parameters that are not fixed range over their whole bounds: at corners, anywhere between, and
    near their starting values. Catches range from nothing to more than the stock.
    """
    chosen = record_of(study).select(om)
    chosen.require(models=True)
    if om is not None and len(chosen.models) > 1:
        raise InputError("om: name one operating model.")
    subject = chosen.models[0]
    parameters = subject.built.parameters
    lower, upper = parameters.lower[:, None], parameters.upper[:, None]

    def build(seed: int, shares: Floats) -> Case:
        random = np.random.default_rng(seed)
        anywhere = random.random((len(lower), REPLICATES))
        anywhere[:, 0], anywhere[:, 1:4] = shares, anywhere[:, 1:4].round()
        vector = np.clip(lower + (upper - lower) * anywhere, lower, upper)
        vector[:, -4:] += 0.9 * (parameters.start[:, None] - vector[:, -4:])
        fishing = 10 ** random.uniform(-3, 0.7, (YEARS, REPLICATES))
        fishing *= random.random(fishing.shape) > 0.15
        return Case(Subject(subject, vector), fishing, seed)

    shares = arrays(np.float64, len(lower), elements=strategies.floats(0, 1))
    return strategies.builds(build, strategies.integers(0, 2**32), shares)
