"""The interface between the engine and a family of operating models."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError, suggestion
from mse._tables import TableKind
from mse.modelling._ages import Ages, Biology
from mse.modelling._arrays import Array, bisect
from mse.modelling._data import StockData
from mse.modelling._future import Future
from mse.modelling._noise import Noise, silence
from mse.modelling._parameters import Parameter, Values
from mse.modelling._records import Advance, History, ReferencePoints
from mse.modelling._settings import ModelSettings
from mse.modelling._sources import Index, Source


class Model(ABC):
    """A family is a subclass; an operating model is an instance, with its settings and data.

    `reconstruct`, `predict` and `penalties` run under JAX to fit and under NumPy to condition, so
    they are pure functions of arrays. The other methods only ever see NumPy. Bad settings or data
    raise `InputError` in `__init__`, `parameters` or `sources`.
    """

    settings_type: ClassVar[type[ModelSettings]] = ModelSettings
    future_type: ClassVar[type[Future]] = Future
    measures: ClassVar[tuple[str, ...]] = ()
    """Keys of `future_type` that are management's choice, which a procedure may set."""
    mass_tables: ClassVar[tuple[str, ...]] = ("catch", "unreported_catch")
    """Keys of [data] that are in the catch's units."""
    recruitment_units: ClassVar[str] = "1"
    size_parameter: ClassVar[str | None] = None
    """A parameter that biomass rises with. Draws from the Hessian solve for it, so that they keep
    the biomass that the data fix. This suits a family whose past has no process error."""

    def __init__(self, settings: Any, data: StockData) -> None:
        self.settings = settings
        self.data = data

    @classmethod
    def tables(cls, settings: Any) -> dict[str, TableKind]:
        """The keys of [data] that this family can use, beyond catches and indices."""
        return {}

    @abstractmethod
    def parameters(self) -> list[Parameter]:
        """The parameters, with default starts, bounds and priors that a study may change."""

    @abstractmethod
    def reconstruct(self, values: Values, noise: Noise | None) -> History:
        """Run the stock through the real catches.

        `noise` is None in a fit. Otherwise it supplies what the data have not yet seen.
        """

    @abstractmethod
    def project(
        self, values: Values, history: History, future: Any, noise: Noise, years: NDArray[np.int64]
    ) -> Advance:
        """Prepare `years` of the future, once for all procedures, and return the yearly step."""

    def sources(self) -> list[Source]:
        """The terms of the likelihood. Each index is one, under its own name."""
        indices, weights = self.data.indices, self.settings.index_weights
        if unknown := [name for name in weights if name not in indices]:
            hint = suggestion(unknown[0], indices)
            raise InputError(f"index_weights.{unknown[0]}: there is no such index. {hint}")
        floor = self.settings.min_index_sd
        return [
            Index(name, observed, weights.get(name, 1.0), self.data.index_cv(name), floor)
            for name, observed in indices.items()
        ]

    def predict(self, values: Values, history: History) -> dict[str, Array]:
        """The prediction for each source, by name: (year, ..., replicate)."""
        return history.years.indices

    def penalties(self, values: Values, history: History) -> dict[str, Array]:
        """Further terms of the objective, by name: (replicate,)."""
        return {}

    def reference_points(self, values: Values) -> ReferencePoints:
        """Unfished biomass and MSY, if the family has them."""
        return ReferencePoints()

    def harvest_at_spr(self, values: Values, spr: Array) -> Array:
        """The harvest rate that leaves this share of the unfished spawning for each recruit."""
        return np.nan

    def never_fished(self, values: Values, history: History) -> History | None:
        """The past with the same recruits' luck and no fishing, for `Dynamics.unfished` to go on.

        Of its years, only the spawning biomass and the recruits need be its own.
        """
        return None

    def quantities(self, values: Values, history: History) -> dict[str, Array]:
        """Further estimates for `fits.csv`, by name: (replicate,)."""
        return {}

    def vary(self, values: Values, noise: Noise) -> Values:
        """Each world's values, if the family has uncertainty that is not its fit's."""
        return values

    def remarks(self) -> list[str]:
        """Warnings about this model, each with its remedy, which go with those on its fit.

        A `MajorRemark` comes before them, and a `MinorRemark` is folded away.
        """
        return []

    def fleets(self) -> tuple[str, ...]:
        """The names of the rows of `Year.fleet_catch`. With fewer than two, it is not needed."""
        return ()

    def reported_by_fleet(self) -> dict[str, NDArray[np.float64]]:
        """The real catches of the fleets under the TAC, by year. Its dynamics are `by_fleet`."""
        return {}

    def areas(self) -> tuple[str, ...]:
        """The names of the rows of `Year.area_biomass`."""
        return ()

    def labels(self) -> dict[str, str]:
        """The long names in results of any variables that mean something else in this family."""
        return {}

    def length_classes(self) -> NDArray[np.float64] | None:
        """The edges of the classes of `Dynamics.catch_lengths`, if the family knows lengths."""
        return None

    def age_samples(self) -> dict[str, Ages]:
        """The real catch and surveys at age, which `Dynamics.at_age` continues."""
        return {}

    def biology(
        self, values: Values, history: History, future: Any, years: NDArray[np.int64]
    ) -> Biology | None:
        """One replicate by age, with a forecast of two or more `years`, if the family has ages."""
        return None

    def check_future(self, future: Any, years: NDArray[np.int64]) -> list[str] | None:
        """Raise `InputError` if this model cannot project `future` over `years`.

        It may return warnings about it.
        """
        return None

    def replacement_yield(self, values: Values, history: History) -> Array:
        """The constant catch that, ten years after the last catch year, restores its biomass.

        It is zero if spawning biomass falls even with no catch.
        """
        today = history.years.spawning_biomass[-1]
        years = self.data.years[-1] + np.arange(1, 11)
        advance = self.project(values, history, self.future_type(), silence(today.size), years)

        def decline(catch: Array) -> Array:
            state = history.state
            for step in range(len(years)):
                state, year = advance(state, step, catch)
            return today - year.spawning_biomass

        ample = 10 * (history.years.spawning_biomass.max(axis=0) + self.data.catch.max())
        catch = bisect(decline, np.zeros_like(today), ample)
        return np.where(decline(ample) < 0, np.nan, catch * (decline(0 * ample) < 0))

    def unfished_state(self, values: Values) -> Any:
        """The state of the stock at K, if it has one. The laws of `mse.testing` start from it."""
        return None

    def reference_future(self, point: Literal["K", "MSY"]) -> dict[str, Any]:
        """The keys of [future] that a reference point assumes, if any. For `mse.testing`."""
        return {}

    def numbers(self, state: Any) -> Array | None:
        """How many animals a state holds, if the family counts them. For `mse.testing`."""
        return None
