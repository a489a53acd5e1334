"""A stored run, as figures and the report read it: summaries whole, and replicates by sample."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse._base.errors import InputError, suggestion
from mse._base.names import Names, chosen_names
from mse._results.compare import Difference, Pairs, pairs
from mse._results.reading import ResultsLike, open_results, results_path, stored_table
from mse._results.summary import unscored
from mse._study.layers import POOLED
from mse._study.schema import Objective
from mse._study.statistics import StatisticsSettings
from mse.figures._style import Style, procedure_styles
from mse.figures._tuned import tuned_targets

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

CATCH, STABILITY = "mean_catch", "tac_change"
RISK, BIOMASS = "risk_at_least_once", "median_biomass_ratio"
Floats = NDArray[np.float64]

FROM_EACH, FROM_ALL = 1000, 5000
"""The most replicates that a figure reads from one operating model, and (nearly) from them all."""


class ShownStatistic(NamedTuple):
    name: str
    long_name: str
    units: str
    definition: str
    summary: str
    better: str

    @property
    def label(self) -> str:
        """With the units, unless the numbers show them or have none."""
        bare = self.units in ("share", "ratio", "1", "")
        return self.long_name if bare else f"{self.long_name} ({self.units})"


@dataclass(frozen=True, eq=False)
class View:
    """What a reader can pick: the reference set, or one operating model or trial.

    `weights` sum to one, and are by each member's position along `om`.
    """

    name: str
    label: str
    weights: Mapping[int, float]

    def counts(self, available: int) -> dict[int, int]:
        """How many of each member's first replicates make the sample."""
        return {
            om: min(available, FROM_EACH, math.ceil(FROM_ALL * weight - 1e-9) or 1)
            for om, weight in self.weights.items()
        }

    def shares(self, available: int) -> Floats:
        """The weight of each replicate of the sample."""
        counts = self.counts(available)
        return np.concatenate([np.full(n, self.weights[om] / n) for om, n in counts.items()])

    def sample(self, variable: "xr.DataArray") -> Floats:
        """Read the sample of a stored variable. The replicates come last, and `om` is gone."""
        stored = variable.variable
        counts = self.counts(stored.sizes["replicate"])
        pieces = [stored.isel(om=om, replicate=slice(n)).values for om, n in counts.items()]
        axis = stored.dims.index("replicate") - 1
        return np.concatenate([np.moveaxis(piece, axis, -1) for piece in pieces], axis=-1)


@dataclass(frozen=True, eq=False)
class Run:
    """`future`, `past` and `scores` are open, and unread.

    So are `parts`: by "fleet" and by "area", the past and the future, if there are several.
    """

    future: "xr.Dataset"
    past: "xr.Dataset"
    scores: "xr.Dataset"
    summary: "xr.Dataset"
    parts: Mapping[str, list["xr.Dataset"]]

    @property
    def attributes(self) -> Mapping[str, Any]:
        return self.future.attrs

    @cached_property
    def study(self) -> dict[str, Any]:
        return json.loads(self.attributes["study"])

    @cached_property
    def styles(self) -> dict[str, Style]:
        return procedure_styles(self.attributes)

    @cached_property
    def procedures(self) -> list[str]:
        return self.summary.procedure.values.tolist()

    @cached_property
    def unscored(self) -> list[str]:
        """The procedures whose rules never work."""
        return self.summary.procedure.values[unscored(self.summary)].tolist()

    def chosen(self, names: Names) -> list[str]:
        """The procedures that a caller names; by default, all."""
        return chosen_names(self.procedures, names, "procedure")

    def places(self, procedures: Sequence[str]) -> list[int]:
        place = {name: place for place, name in enumerate(self.procedures)}
        return [place[name] for name in procedures]

    @cached_property
    def weights(self) -> dict[str, float]:
        return dict(zip(self.future.om.values.tolist(), self.future.weight.values, strict=True))

    @property
    def models(self) -> list[str]:
        """Those of the reference set."""
        return [om for om, weight in self.weights.items() if weight]

    @property
    def trials(self) -> list[str]:
        """A trial of the whole reference set stands for its members."""
        set_of = {om: name for name, members in self.trial_sets.items() for om in members}
        return [*dict.fromkeys(set_of.get(om, om) for om, w in self.weights.items() if not w)]

    @property
    def trial_sets(self) -> dict[str, dict[str, float]]:
        return self.study.get("trial_sets", {})

    def described(self, om: str) -> dict[str, Any]:
        """A model or trial in full. A set of trials is described by its first."""
        return self.study["resolved"]["operating_models"][next(iter(self.trial_sets.get(om, [om])))]

    @property
    def kept(self) -> int:
        """How many replicates of each model have their trajectories."""
        return self.future.sizes.get("replicate", 0)

    @cached_property
    def statistics(self) -> dict[str, ShownStatistic]:
        keys = ("statistic", *ShownStatistic._fields[1:])
        rows = zip(*(self.summary.coords[key].values.tolist() for key in keys), strict=True)
        return {row[0]: ShownStatistic(*row) for row in rows}

    @cached_property
    def shown(self) -> dict[str, ShownStatistic]:
        """Of the statistics that periods add, only those that are objectives or were tuned to."""
        study, tuned = self.study, [statistic for _, statistic in self.tuned]
        in_use = {*study["objectives"], *tuned, study["tuning"]["statistic"], *self.defined}
        periods = study["statistics"].get("periods", {})
        added = {f"{name}_{period}" for name in self.statistics for period in periods}
        return {name: s for name, s in self.statistics.items() if name not in added - in_use}

    @property
    def defined(self) -> dict[str, dict[str, Any]]:
        """The statistics that the study defines."""
        return self.study["statistics"].get("define", {})

    @cached_property
    def is_chance(self) -> Callable[[str], bool]:
        return StatisticsSettings(**self.study["statistics"]).is_chance

    @cached_property
    def tuned(self) -> dict[tuple[str, str], float]:
        """The target of each procedure and statistic that was tuned."""
        return tuned_targets(self.attributes, results_path(self.future).parent)

    @cached_property
    def objectives(self) -> dict[str, Objective]:
        return {name: Objective(**limits) for name, limits in self.study["objectives"].items()}

    @cached_property
    def views(self) -> dict[str, View]:
        """A reference set of one model is just that model."""
        pooled = {om: weight for om, weight in enumerate(self.weights.values()) if weight}
        places, views = {name: om for om, name in enumerate(self.weights)}, {}
        for name in (*self.models, *self.trials):
            members = self.trial_sets.get(name, {name: 1.0})
            kind = f"trial of {len(members)} models, weighted" if len(members) > 1 else "trial"
            label = name if self.weights.get(name) else f"{name} ({kind})"
            views[name] = View(name, label, {places[om]: w for om, w in members.items()})
        whole = View(POOLED, f"reference set ({len(pooled)} models, weighted)", pooled)
        return {POOLED: whole, **views} if len(pooled) > 1 else views

    @property
    def main(self) -> View:
        """The reference set or, if only trials were run, the first of them."""
        return next(iter(self.views.values()))

    def view(self, name: str | None) -> View:
        if name is None or (name == POOLED and self.models):
            return self.main
        if name not in self.views and name in self.weights:
            return View(name, f"{name} (trial)", {list(self.weights).index(name): 1.0})
        if name not in self.views:
            raise InputError(
                f"There is no operating model '{name}'. {suggestion(name, self.views)}"
            )
        return self.views[name]

    def statistic(self, name: str) -> ShownStatistic:
        if name not in self.statistics:
            raise InputError(f"There is no statistic '{name}'. {suggestion(name, self.statistics)}")
        return self.statistics[name]

    def values(self, view: View, statistic: str, of: str = "value") -> Floats:
        """By procedure: the statistic's "value" or its "mc_se". It is NaN for the `unscored`."""
        row = self._rows[view.name]
        column = list(self.statistics).index(self.statistic(statistic).name)
        values = self.summary.variables[of].values[row, :, column].copy()
        values[self.places([] if statistic == "rule_failures" else self.unscored)] = np.nan
        return values

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.summary.om.values.tolist())}

    def applies(self, view: View, statistic: str) -> bool:
        return not np.isnan(self.values(view, statistic)).all()

    @cached_property
    def comparison(self) -> Pairs:
        """The procedures in pairs, under the main view, on the statistics that may decide.

        Two that were tuned to one target, and cannot be told apart on it, are marked so.
        """
        names = [
            n for n in self.statistics if n in (*self.objectives, CATCH, STABILITY, RISK, BIOMASS)
        ]
        found = pairs(self.future, None if self.models else self.main.name, names)
        if self.models:
            targets = np.array(
                [[self.tuned.get((who, name), np.nan) for name in names] for who in self.procedures]
            )
            alike = (targets[:, None] == targets) & (found.verdict == Difference.TOO_CLOSE)
            found.verdict[alike] = Difference.TUNED
        return found

    @cached_property
    def rules(self) -> dict[tuple[str, str], "pd.DataFrame"]:
        """The shapes of the rules, by procedure and driver."""
        try:
            return dict(iter(stored_table(self.future, "rules").groupby(["procedure", "driver"])))
        except InputError:
            return {}

    @cached_property
    def fits(self) -> "pd.DataFrame":
        return stored_table(self.future, "fits")

    @cached_property
    def observations(self) -> "pd.DataFrame":
        return stored_table(self.future, "observations")

    def table(self, name: str) -> Any:
        """An attribute that is stored as JSON."""
        return json.loads(self.attributes[name])


@contextmanager
def open_run(results: ResultsLike) -> Iterator[Run]:
    with ExitStack() as stack:
        future, past, scores, summary = (
            stack.enter_context(open_results(results, group))
            for group in (None, "history", "scores", "summary")
        )
        parts = {}
        for by in ("fleet", "area"):
            with suppress(InputError):
                groups = (f"history_{by}s", f"{by}s")
                parts[by] = [stack.enter_context(open_results(results, each)) for each in groups]
        yield Run(future, past, scores, summary.drop_vars("difference_se").load(), parts)
