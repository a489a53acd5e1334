"""Whether a study would project just what stored results hold."""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError

from mse._analyses.common.options import Options
from mse._analyses.score.stored import Projections
from mse._base.errors import InputError, warn
from mse._base.names import Names
from mse._base.plugins import BUILT_IN
from mse._base.problems import Problems
from mse._results.provenance import fingerprint, identities, stored_identities
from mse._results.reading import FORMAT
from mse._simulation.shortcut import AssessedStock
from mse._study.controls import value_of
from mse._study.document import names_in
from mse._study.management import ASSESSMENT, BIOLOGY, Management
from mse._study.operating_model import OperatingModel
from mse._study.record import StudyRecord

ABOUT = ("weight", "description", "perfect_information")
"""Keys of a model or a procedure that no trajectory depends on."""
MOST_NAMED, SAME_STOCK = 8, 1e-3


def as_projected(
    whole: StudyRecord, stored: Projections, procedure: Names, options: Options
) -> StudyRecord:
    """The study under the run's own options, unless others are given, and with its tuned values."""
    written, then = stored.as_written, stored.study
    given = {key: getattr(options, key) for key in ("replicates", "seed")}
    for key, value in given.items():
        is_as_it_was = value is None and getattr(whole.settings, key) == written[key]
        given[key] = then[key] if is_as_it_was else value

    def that_were_run(names: Any, kind: str) -> list[str]:
        return [n for n in names if n in then["resolved"][kind] or n not in written[kind]]

    study = whole.select(
        options.om or that_were_run(whole.weights, "operating_models"),
        procedure or that_were_run(whole.procedure_names, "procedures"),
        **given,
    )
    study.require(models=True, procedures=True)
    _refuse(_not_run(study, then))
    study = _under_the_defaults_then(study, then)
    _refuse(_of_the_tuning(whole, study, stored))
    study = _with_tuned_values(study, then["resolved"]["procedures"])
    _refuse(_differences(study, stored))
    if stored.attributes["format_version"] < FORMAT:
        warn(
            [
                "These results were projected by an earlier version. If a fault in their models "
                "has been mended since, a new run will differ."
            ]
        )
    return study


def _refuse(differences: Iterator[str]) -> None:
    if found := list(dict.fromkeys(differences)):
        more = [f"and {len(found) - MOST_NAMED} more."] * (len(found) > MOST_NAMED)
        opening = "The study would not project what these results hold. Undo this, or run it again:"
        raise InputError("\n  ".join([opening, *found[:MOST_NAMED], *more]))


def _not_run(study: StudyRecord, then: dict[str, Any]) -> Iterator[str]:
    for kind, names, flag in (
        ("operating_models", study.weights, "--om"),
        ("procedures", study.procedure_names, "--procedure"),
    ):
        if lacking := [name for name in names if name not in then["resolved"][kind]]:
            yield f"{', '.join(lacking)}: not in the results. Name the rest with {flag}."
    if study.settings.seed != then["seed"]:
        yield f"seed: is {study.settings.seed}, and was {then['seed']}. See --seed."
    if study.settings.replicates > then["replicates"]:
        yield f"replicates: the results have only {then['replicates']}. See --replicates."


def _under_the_defaults_then(study: StudyRecord, then: dict[str, Any]) -> StudyRecord:
    """A study that names no `uncertainty` once drew from the Hessian."""
    was = {om.name: then["resolved"]["operating_models"][om.name] for om in study.models}
    is_stated = "uncertainty" in names_in([study.document, {**then, "resolved": None}])
    if is_stated or all(was[om.name]["uncertainty"] == om.uncertainty for om in study.models):
        return study
    warn(['These results drew from the Hessian. For a new run to, set uncertainty = "hessian".'])
    return replace(study, models=(*(replace(om, uncertainty="hessian") for om in study.models),))


def _of_the_tuning(whole: StudyRecord, study: StudyRecord, stored: Projections) -> Iterator[str]:
    """A new run would tune afresh, so all that tuning rests on must be as it was."""
    written, then, now = stored.as_written, stored.study, json.loads(whole.resolved())
    for procedure in (each for each in study.procedures if each.tuning):
        name, tuning = procedure.level_of or procedure.name, procedure.tuning
        assert tuning is not None
        goals = [
            (own["tuning"], own["procedures"].get(name, {}).get("tune")) for own in (now, then)
        ]
        same = {
            "goal": goals[0] == goals[1],
            "statistic": stored.has_scores(whole, tuning.statistic),
            "weights": _close(whole.weights, written["operating_models"]),
            "seed and replicates": all(now[k] == written[k] for k in ("seed", "replicates")),
        }
        if changed := [what for what, is_so in same.items() if not is_so]:
            yield (
                f"{procedure.name}: would be tuned to another value, under the new {changed[0]}. "
                f"To keep its {tuning.parameter}, write that of tuning.csv in the study, with "
                "tune = false."
            )


def _close(now: dict[str, float], then: dict[str, float]) -> bool:
    return all(abs(now.get(om, 0) - then.get(om, 0)) < 1e-12 for om in now | then)


def _with_tuned_values(study: StudyRecord, evaluated: dict[str, Any]) -> StudyRecord:
    problems = Problems(str(study.path))
    tuned = [
        each.with_values({key: value_of(key, evaluated[each.name])}, problems)
        for each in study.procedures
        if (key := each.tuning and each.tuning.parameter)
    ]
    problems.raise_any()
    return study.with_procedures(filter(None, tuned))


def _differences(study: StudyRecord, stored: Projections) -> Iterator[str]:
    now, then, attributes = json.loads(study.resolved()), stored.study, stored.attributes
    yield from _between(now["years"], then["years"], "years")
    yield from _between(now["management"], _current(Management, then["management"]), "management")
    yield from _between(_samplers(now), _samplers(then), "model")
    for om in study.models:
        old = then["resolved"]["operating_models"][om.name]
        kinds = {"settings": om.model.settings_type, "future": om.model.future_type}
        old = old | {key: _current(kind, old[key]) for key, kind in kinds.items()}
        yield from _between(now["resolved"]["operating_models"][om.name], old, om.name, ABOUT)
    for name, new in now["resolved"]["procedures"].items():
        old = then["resolved"]["procedures"][name]
        old = old | {"management": _current(Management, old["management"])}
        yield from _between(new, old, name, ABOUT)

    hashes, code = json.loads(attributes["data_hashes"]), stored_identities(attributes)
    for om in study.models:
        own = om.data.digests()
        for key in (
            key for key in own | hashes[om.name] if own.get(key) != hashes[om.name].get(key)
        ):
            if not (key == "assessment" and _is_the_same_stock(om, study, stored)):
                yield f"data.{key}: its numbers have changed."
    for kind in ("rule", "family"):
        for name, identity in identities(study)[kind].items():
            if identity != BUILT_IN and (kind, name) not in code:
                warn(
                    [f"The results do not record the code of the {kind} of '{name}', to check it."]
                )
            elif identity != code.get((kind, name), BUILT_IN):
                yield f"{name}: the code of its {kind}, or a file that it reads, has changed."
    weights = stored.as_written["operating_models"]
    is_used = any({ASSESSMENT, BIOLOGY} & {*each.sees} for each in study.procedures)
    if is_used and study.assessed and study.assessed.name != (was := max(weights, key=weights.get)):
        yield (
            f"weights: the heaviest model is the assessment that rules start from, and is now "
            f"{study.assessed.name}, not {was}."
        )


def _is_the_same_stock(om: OperatingModel, study: StudyRecord, stored: Projections) -> bool:
    """Another version may hold an assessment in another form, so its figures are compared."""
    then, key = json.loads(stored.attributes["fingerprint"]), "the installed packages"
    if then.get(key) == fingerprint(study)[key] or om.built.parameters.names:
        return False
    fits, stock = stored.groups["fits/"].to_dataframe(), AssessedStock.at(om, np.zeros(0))
    found = (
        fits[fits.om == om.name].set_index("quantity").estimate[["K", "msy", "spawning_biomass"]]
    )
    now = *stock.reference[:2], stock.history.years.spawning_biomass[-1]
    return np.allclose(np.ravel(now), found, rtol=SAME_STOCK)


def _current(kind: type[BaseModel], table: dict[str, Any]) -> dict[str, Any]:
    """With the defaults of any keys that have been added since it was stored."""
    with suppress(ValidationError):
        return kind.model_validate(table).model_dump(mode="json")
    return table


def _samplers(study: dict[str, Any]) -> dict[str, Any]:
    levels = [study["operating_models"], study["trials"], *study["grid"].values()]
    tables = {"": study["model"] or {}} | {n: own for each in levels for n, own in each.items()}
    return {f"{name}.sampler".lstrip("."): own.get("sampler") for name, own in tables.items()}


def _between(now: Any, then: Any, place: str, ignored: tuple[str, ...] = ()) -> Iterator[str]:
    if isinstance(now, dict) and isinstance(then, dict):
        for key in (key for key in now | then if key not in ignored):
            yield from _between(now.get(key), then.get(key), f"{place}.{key}")
    elif now != then:
        yield f"{place}: is {json.dumps(now)}, and was {json.dumps(then)}."
