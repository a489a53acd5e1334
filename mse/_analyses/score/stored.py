"""Stored results as the pieces of a new file, with the scores of another study."""

import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, product
from typing import TYPE_CHECKING, Any

import numpy as np

from mse._base.errors import InputError, MajorRemark, warn
from mse._base.plugins import BUILT_IN
from mse._conditioning.worlds import BLOCK, POOL_BLOCKS
from mse._results.journal import Done
from mse._results.layout import NEVER_KNOWN, REFERENCE_POINTS, Layout
from mse._results.provenance import provenance, stored_identities
from mse._results.raw import Piece, Receipt
from mse._results.reading import GROUPS, ResultsLike, open_results
from mse._simulation.outputs import OUTPUTS, WHOLE, parts_of
from mse._simulation.statistics.scoring import NOT_APPLICABLE, outcome_of, scores
from mse._simulation.statistics.statistic import Outcome
from mse._study.operating_model import OperatingModel
from mse._study.procedure import Procedure
from mse._study.record import StudyRecord

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Projections:
    """The open groups of a results file, by the prefix of their variables' paths."""

    groups: Mapping[str, "xr.Dataset"]

    @classmethod
    @contextmanager
    def opened(cls, results: ResultsLike) -> Iterator["Projections"]:
        with ExitStack() as stack:
            groups = {"": stack.enter_context(open_results(results))}
            for name in GROUPS:
                with suppress(InputError):
                    groups[f"{name}/"] = stack.enter_context(open_results(results, name))
            yield cls(groups)

    def _variable(self, prefix: str, name: str) -> "xr.DataArray | None":
        return self.groups[prefix].get(name) if prefix in self.groups else None

    @property
    def attributes(self) -> Mapping[str, Any]:
        return self.groups[""].attrs

    @property
    def kept(self) -> int:
        return self.groups[""].sizes.get("replicate", 0)

    @cached_property
    def study(self) -> dict[str, Any]:
        return json.loads(self.attributes["study"])

    @cached_property
    def as_written(self) -> dict[str, Any]:
        """What the study said before the run's options. Older results know only what was run."""
        models = self.study["resolved"]["operating_models"]
        run = {
            **self.study,
            "operating_models": {name: om["weight"] for name, om in models.items()},
            "procedures": self.study["resolved"]["procedures"],
        }
        return json.loads(self.attributes.get("as_written", "null")) or run

    def has_scores(self, study: StudyRecord, name: str) -> bool:
        """Whether the statistic of that name is stored, and is the same one."""
        if name not in self.groups["scores/"]:
            return False
        settings, plugin = study.settings, study.scored[name].plugin
        now = json.loads(study.resolved())["statistics"]
        if ":" in plugin.name or plugin.identity() != BUILT_IN:
            code = stored_identities(self.attributes).get(("statistic", name))
            if code != plugin.identity() or now != self.study["statistics"]:
                return False
        shown = settings.statistics.model_copy(
            update={"short_term": min(settings.statistics.short_term, settings.years)}
        )
        text = study.statistic(name).attributes(shown, settings.units)["definition"]
        return bool(text == self.groups["scores/"][name].attrs["definition"])

    def described(self, study: StudyRecord) -> tuple[dict[str, Any], dict[str, Any]]:
        """A model whose fit is described under one that is left out takes that one's rows."""
        attributes = {**self.attributes, **provenance(study)}
        attributes["versions"] = self.attributes["versions"]
        fit_of = json.loads(attributes["fit_of"])
        first = {fit_of[om]: om for om in reversed(study.weights)}
        attributes["fit_of"] = json.dumps({om: first[fit_of[om]] for om in study.weights})
        remarks = json.loads(attributes["fit_remarks"])
        attributes["fit_remarks"] = json.dumps({om: remarks[om] for om in study.weights})
        samples = {om.name: om.sample_name for om in study.models if om.is_sampled}
        attributes.setdefault("sample_of", json.dumps(samples))
        attributes["as_written"] = json.dumps(self.as_written | {"operating_models": study.weights})
        tables = {}
        for name in (
            name for name in ("fits", "observations", "rules") if f"{name}/" in self.groups
        ):
            table = self.groups[f"{name}/"].to_dataframe()
            if name == "observations":
                table["om"] = table.om.map(first)
            key, kept = (
                ("om", study.weights) if "om" in table else ("procedure", study.procedure_names)
            )
            if (is_kept := table[key].isin(kept)).any():
                tables[name] = table[is_kept]
        return tables, attributes

    def incidents(self, study: StudyRecord) -> Iterator[Done]:
        """As if each model had been projected in one block."""
        summary = self.groups["summary/"].sel(procedure=list(study.procedure_names))
        for place, om in enumerate(study.weights):
            share, failures = (summary[name].sel(om=om) for name in ("rejected_share", "failure"))
            drawn = min(study.settings.replicates, POOL_BLOCKS * BLOCK)
            rejected = round(drawn * share.item() / (1 - share.item()))
            yield Done(place, 0, rejected, failures.values.tolist(), Receipt([], 0))

    def rescored(self, layout: Layout) -> Iterator[Piece]:
        """All but the summary. It raises now, if it cannot give them."""
        study = layout.study
        new = [name for name in study.scored if not self.has_scores(study, name)]
        if new and self.kept < study.settings.replicates:
            fewer = f", or score those alone with --replicates {self.kept}" * (self.kept > 0)
            raise InputError(
                f"The run kept the trajectories of {self.kept} of its {study.settings.replicates} "
                f"replicates, which is too few for {', '.join(new)}. Run it again without "
                f"--trajectories{fewer}."
            )
        if (
            "dynamic" in layout.axes.has
            and self.kept
            and "dynamic_depletion" not in self.groups[""]
        ):
            raise InputError(
                "The run did not store dynamic unfished biomass. Run it again, with dynamic = true "
                "under [statistics]."
            )
        unknown = self._unknown(study, new) if new else []
        return chain(self._copied(layout, new), self._scored(study, new, unknown))

    def _copied(self, layout: Layout, new: list[str]) -> Iterator[Piece]:
        for prefix, group in layout.groups.items():
            for name, variable in group.variables.items() if prefix != "summary/" else ():
                if prefix + name in NEVER_KNOWN or (prefix == "scores/" and name in new):
                    continue
                lead = variable.dimensions[: variable.dimensions.index("replicate")]
                later = {
                    each: group.dimensions[each] for each in variable.dimensions[len(lead) + 1 :]
                }
                shape, stored = group.shape(variable), self._variable(prefix, name)
                for index in np.ndindex(shape[: len(lead)]):
                    at = {
                        each: group.dimensions[each][i] for each, i in zip(lead, index, strict=True)
                    }
                    for span in _blocks(shape[len(lead)]):
                        if stored is None:
                            size = span.stop - span.start, *shape[len(lead) + 1 :]
                            values = np.full(size, 0 if variable.dtype == "i1" else np.nan)
                        else:
                            own = stored.sel(at).isel(replicate=span)
                            values = own.reindex({k: list(v) for k, v in later.items()}).values
                        yield Piece(prefix + name, (*index, span.start), values)

    def _scored(self, study: StudyRecord, new: list[str], unknown: list[str]) -> Iterator[Piece]:
        statistics = {name: study.scored[name] for name in new}
        cases = product(enumerate(study.models), enumerate(study.procedures)) if new else ()
        for (row, om), (column, procedure) in cases:
            for span in _blocks(study.settings.replicates):
                outcome = self._outcome(study, om, procedure, span, np.nan)
                for name, score in scores(statistics, outcome).items():
                    if name in unknown:
                        score = np.full_like(score, NOT_APPLICABLE if score.ndim > 1 else np.nan)
                    yield Piece(f"scores/{name}", (row, column, span.start), score)

    def _unknown(self, study: StudyRecord, new: list[str]) -> list[str]:
        """Those whose scores move with what stands in for a variable that is not stored."""
        statistics, span = {name: study.scored[name] for name in new}, slice(0, min(self.kept, 50))
        found: dict[str, None] = {}
        for om in study.models:
            first, *others = (
                scores(statistics, self._outcome(study, om, study.procedures[0], span, stand_in))
                for stand_in in (np.nan, 1e-100, 1e100)
            )
            moved = (n for n, o in product(new, others) if not np.array_equal(first[n], o[n], True))
            found |= dict.fromkeys(moved)
        if found:
            cause = (
                "results of an earlier version lack the yearly values for it. Run the study again"
            )
            warn([MajorRemark(f"{', '.join(found)}: left blank, since {cause}.")])
        return list(found)

    def _outcome(
        self, study: StudyRecord, om: OperatingModel, procedure: Procedure, span: slice, gap: float
    ) -> Outcome:
        """With `gap` for whatever is not stored. Arrays lie in memory as a projection's do."""
        count = span.stop - span.start

        def read(path: str, *shape: int, **at: Any) -> Any:
            prefix, name = path[: path.rfind("/") + 1], path[path.rfind("/") + 1 :]
            if (stored := self._variable(prefix, name)) is None:
                return np.full((count, *shape), gap)
            at |= {"om": om.name} | ({"procedure": procedure.name} if shape else {})
            return np.asfortranarray(stored.sel(at).isel(replicate=span).values)

        def at_spr(_: float) -> Any:
            raise InputError("F at that SPR is not stored. Run the study again")

        years, parts = study.years, parts_of(om)
        arrays = {name: read(name, years.size) for name, each in OUTPUTS.items() if each.is_plain}
        arrays |= {name: read(f"history/{name}") for name in REFERENCE_POINTS}
        arrays["reported_catch"] = arrays["catch"] - arrays["unreported_catch"]
        arrays["rule_failed"] = arrays["rule_failed"] > 0
        arrays["biomass_today"] = read("history/spawning_biomass", year=years[0] - 1)
        for name, each in ((name, each) for name, each in OUTPUTS.items() if each.by):
            own = parts[by := str(each.by)]
            arrays[name] = {
                part: arrays[WHOLE[name]]
                if name in WHOLE and len(own) == 1
                else read(each.stored or name, years.size, **{by: part})
                for part in own
            }
        unfished = read("dynamic_unfished_biomass", years.size)
        lazy = {"_never_fished": lambda own: unfished[:, own - years[0]], "_at_spr": at_spr}
        return outcome_of(arrays, procedure, study.data, years, study.settings.statistics, **lazy)


def _blocks(count: int) -> Iterator[slice]:
    return (slice(start, min(start + BLOCK, count)) for start in range(0, count, BLOCK))
