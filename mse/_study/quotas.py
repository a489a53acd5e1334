"""Several TACs: which fleets each quota is for, and what it starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mse._base.errors import InputError, suggestion
from mse._study.operating_model import OperatingModel
from mse._study.procedure import Procedure
from mse.modelling import Array, Future, Model, ratio

RECENT_YEARS = 3


def fleets_under_tac(model: Model, future: Future) -> tuple[str, ...]:
    outside = [name for name, own in future.fleets.items() if own.is_outside]
    names = model.reported_by_fleet() if len(model.fleets()) > 1 else ()
    return tuple(name for name in names if name not in outside)


def require_fleets(names: Sequence[str], under_tac: Sequence[str], om: str) -> None:
    for name in (name for name in names if name not in under_tac):
        hint = suggestion(name, under_tac) if under_tac else "It has one fleet, and so one TAC."
        raise InputError(f"operating model '{om}' has no fleet '{name}' under the TAC. {hint}")


def needs_real_catches(procedure: Procedure) -> bool:
    return any(not q.fleets or q.management.last_tac is None for q in procedure.quotas)


def settled(procedure: Procedure, om: OperatingModel | None) -> Procedure:
    """With the fleets of the quota that takes the rest, and each quota's share of the last TAC."""
    if om is None and needs_real_catches(procedure):
        raise InputError("with no [model] to give catches by fleet, each quota needs a last_tac.")
    real = om.model.reported_by_fleet() if om else {}
    under_tac = fleets_under_tac(om.model, om.future(procedure.measures)) if om else ()
    named = [name for quota in procedure.quotas for name in quota.fleets]
    if om:
        require_fleets(named, under_tac, om.name)
    if twice := [name for name in named if named.count(name) > 1]:
        raise InputError(f"fleet '{twice[0]}' is in two quotas.")
    rest = tuple(name for name in under_tac if name not in named)
    quotas = [replace(quota, fleets=quota.fleets or rest) for quota in procedure.quotas]
    if not all(quota.fleets for quota in quotas):
        raise InputError("every fleet has a quota, so none is left for the procedure's own rule.")
    active = [name for name in rest if real[name][-RECENT_YEARS:].any()]
    if active and all(quota.fleets for quota in procedure.quotas):
        raise InputError(
            f"no quota is for {', '.join(active)}. Add each to one, give the procedure a rule for "
            "the rest, or put it outside the TAC with a catch or f under [future.fleets.NAME]."
        )
    lasts = _last_tacs(quotas, real, procedure.management.last_tac)
    whole = float(lasts.sum())
    shares = ratio(lasts, whole, 1 / len(lasts)).tolist()
    return replace(
        procedure,
        management=procedure.management.model_copy(update={"last_tac": whole}),
        quotas=tuple(replace(q, share=share) for q, share in zip(quotas, shares, strict=True)),
    )


def _last_tacs(quotas: list[Procedure], real: Mapping[str, Array], whole: float | None) -> Array:
    """Those that state none have their fleets' last catch, or share what is left of the `whole`."""
    stated = np.array([quota.management.last_tac for quota in quotas], float)
    caught = np.array([sum(real[n][-1] for n in q.fleets if n in real) for q in quotas], float)
    is_open, left = np.isnan(stated), (whole or 0) - np.nansum(stated)
    if whole is None:
        return np.where(is_open, caught, stated)
    if (-left if is_open.any() else abs(left)) > 1e-6 * whole:
        raise InputError(
            f"last_tac is {whole:g}, but the quotas' last TACs add up to {whole - left:g}."
        )
    shares = ratio(caught, caught[is_open].sum(), 1 / max(is_open.sum(), 1))
    return np.where(is_open, max(left, 0) * shares, stated)
