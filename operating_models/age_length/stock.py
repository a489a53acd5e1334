"""The lobsters and the gear of one operating model, as functions of its parameters."""

import numpy as np
from numpy.typing import NDArray

from mse.modelling import Array, InputError, Values, namespace
from operating_models.age_length.gear import Fates, Gear
from operating_models.age_length.length_data import Sample
from operating_models.age_length.settings import AgeLengthSettings
from operating_models.parts.recruitment import BevertonHolt
from operating_models.population.cells import total
from operating_models.population.lengths import LengthKey, shared
from operating_models.population.unfished import curve_through, from_age_one, per_recruit

Years = NDArray[np.int64]

SETTLING = np.full((2, 1, 1), 0.5)


class Stock:
    """Arrays are (sex, age, replicate), with length one on any axis along which they are equal."""

    def __init__(self, settings: AgeLengthSettings, values: Values) -> None:
        self.settings, self.values = settings, values
        self.ages = np.arange(settings.max_age + 1.0)
        self.lengths = np.arange(1.0, settings.max_length + 1)
        self.mass = settings.mass.at(self.lengths)
        self._key: LengthKey | None = None

    @property
    def key(self) -> LengthKey:
        """Built only if it is needed, as it is large when each replicate has its own spread.

        Class l holds the lengths that round to l, from 1 up. The first and last hold the tails.
        """
        if self._key is None:
            means = self.settings.growth.at(self.ages)
            edges = np.concatenate(
                [[-1e2 * means.max()], self.lengths[1:] - 0.5, [1e2 * means.max()]]
            )
            sd = means.clip(0)[..., None] * shared(self.values["length_cv"])
            self._key = LengthKey.normal(means, sd, edges)
        return self._key

    def survival(self, mortality_scale: float = 1.0) -> Array:
        """exp(-M), the same for both sexes."""
        relative = np.ones((2, len(self.ages))) * (self.settings.relative_mortality or 1.0)
        mortality = shared(self.values["M"]) * relative[..., None]
        if self.settings.old_age is not None:
            old = self.ages[:, None] >= self.settings.old_age
            mortality = mortality * ~old + shared(self.values["M_old"]) * old
        return namespace(mortality).exp(-mortality_scale * mortality)

    def spawning_mass(self) -> Array:
        """The mean over length of maturity times mass, for females; zero for males."""
        female_mass = self.mass[:, None] * np.array([0.0, 1.0])[:, None, None]
        weights = female_mass * self.settings.maturity.at(self.ages, self.lengths)
        return from_age_one(self.key.by_age(weights, np.ones((2, len(self.lengths), 1))))

    def curve(self, mass: Array) -> BevertonHolt:
        """For that spawning mass. Its recruits are of both sexes."""
        values, shape = self.values, self.settings.recruitment.shape
        unfished = per_recruit(self.survival(), SETTLING)
        return curve_through(values["K"], values["h"], shape, mass, unfished)

    def steady_numbers(self, mass: Array, depletion: Array, fishing: float) -> Array:
        """Numbers that fall with age at M + `fishing`, and spawn `depletion` times K."""
        shares = per_recruit(self.survival() * np.exp(-fishing), SETTLING)
        return shares * (depletion * self.values["K"] / total(mass, shares))

    def selectivity(self, years: Years) -> Array:
        return self.settings.selectivity.curves(self.values, "selectivity", years, self.lengths)

    def survey_selectivity(self) -> Array | None:
        if (surveys := self.settings.surveys) is None:
            return None
        return surveys.selectivity.curves(self.values, "survey", np.zeros(1, int), self.lengths)

    def peak(self) -> Array:
        """The harvest rate for each unit of F, which is above one if females are caught more."""
        return shared(self.settings.selectivity.peak(self.values, "selectivity"))

    def fates(self, limits: NDArray[np.float64], dying: float | None = None) -> Fates:
        """A share `dying` of those put back die: by default, the model's own."""
        dying = self.settings.discard_mortality if dying is None else dying
        return Fates.under(limits, self.lengths, dying)

    def gear(self, years: Years, limits: NDArray[np.float64], dying: float | None = None) -> Gear:
        """A row for the selectivity of each of `years`, under the matching size limit."""
        selectivity, survey = self.selectivity(years), self.survey_selectivity()
        return Gear.collapse(self.key, self.mass, self.fates(limits, dying), selectivity, survey)

    def can_sample(self, sample: Sample, limits: NDArray[np.float64]) -> NDArray[np.bool_]:
        """The lengths that growth, the gear and each year's limit allow: (year, sex, length, 1)."""
        surveys = self.settings.surveys
        gear = surveys if surveys and sample.startswith("leg") else self.settings
        smallest = np.maximum(limits * (sample == "landings"), gear.selectivity.smallest)
        return self.key.shares.any(axis=1) & (self.fates(smallest).landed > 0)

    def require_viable(self, limits: NDArray[np.float64]) -> None:
        """Refuse a stock that cannot spawn, or a size limit under which none can be landed."""
        if not self.spawning_mass()[:, 1:].any():
            raise InputError("maturity: no female reaches it, so none would spawn.")
        largest = self.lengths[self.key.shares.any(axis=(0, 1, 3))][-1]
        if limits.max() > largest:
            raise InputError(
                f"a size limit of {limits.max():g} is above the largest lobster, {largest:g}."
            )
