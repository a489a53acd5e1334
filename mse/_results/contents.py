"""The tables and attributes of a results file, which are known before anything is projected."""

import json
from collections.abc import Sequence
from typing import Any

from mse._base.errors import by_remark, harm
from mse._conditioning.fitting.observations import observed_and_fitted
from mse._conditioning.fitting.remarks import fits_table, remarks
from mse._conditioning.worlds import Conditioned
from mse._results.provenance import provenance
from mse._simulation.shapes import rule_shapes
from mse._study.controls import arguments
from mse._study.procedure import Procedure
from mse._study.record import StudyRecord


def beside_the_numbers(
    study: StudyRecord, models: Sequence[Conditioned]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The tables and attributes. Models that share a fit have its observations once."""
    import pandas as pd

    first = {model.om.fit_key: model for model in reversed(models)}
    observations = {
        model.om.name: observed_and_fitted(model.om.built, model.fit.mode)
        for model in models
        if first[model.om.fit_key] is model
    }
    tables = {
        "fits": fits_table({model.om.name: model.fit for model in models}),
        "observations": pd.concat(observations, names=["om"]).reset_index("om"),
    }
    if (shapes := rule_shapes(study)) is not None:
        tables["rules"] = shapes
    said = {model.om.name: remarks(model.fit, model.om.built) for model in models}
    samples = {m.om.name: m.om.sample_name for m in models if m.om.is_sampled}
    first_of = {sample: name for name, sample in reversed(samples.items())}
    attributes = provenance(study) | {
        "deterministic": int(models[0].deterministic),
        "fit_of": json.dumps({m.om.name: first[m.om.fit_key].om.name for m in models}),
        "sample_of": json.dumps({name: first_of[sample] for name, sample in samples.items()}),
        "fit_remarks": json.dumps(said),
        "labels": json.dumps({m.om.name: m.om.model.labels() for m in models}),
        "defaults": json.dumps({p.name: _defaults(p) for p in study.procedures}),
        "study_remarks": json.dumps(study.cautions),
        "remark_harms": json.dumps({it: harm(it) for it in (*by_remark(said), *study.cautions)}),
    }
    return tables, attributes


def _defaults(procedure: Procedure) -> dict[str, Any]:
    """The control values that the study leaves to the rule, and to the rule of each quota."""
    if quotas := procedure.quotas:
        return {f"{q.name}.{key}": value for q in quotas for key, value in _defaults(q).items()}
    return {
        name: _storable(each.default)
        for name, each in arguments(procedure.rule.load())[0].items()
        if name not in procedure.parameters and each.default is not None
    }


def _storable(value: Any) -> Any:
    """A default may be any object. One that JSON cannot hold is known by its type."""
    try:
        return json.loads(json.dumps(value, default=lambda it: it.tolist()))
    except (AttributeError, TypeError, ValueError):
        return getattr(value, "__name__", type(value).__name__)
