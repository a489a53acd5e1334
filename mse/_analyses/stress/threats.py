"""A threat is a key of [future], and the range of severities to try."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from mse._analyses.common.controls import two_numbers
from mse._analyses.common.crossing import Span
from mse._base.errors import InputError, StudyWarning, suggestion
from mse._base.problems import Problems
from mse._study.document import Document, merge
from mse._study.models import check_future
from mse._study.operating_model import OperatingModel
from mse._study.record import StudyRecord
from mse.modelling._future import IMPLEMENTATION, OF_AN_INDEX

Threats: TypeAlias = str | Sequence[str] | Mapping[str, tuple[float, float] | None] | None

STANDARD = {
    "recruitment_failure": (1.0, "Recruits lost in a spell of failure"),
    "mortality_increase": (1.0, "Rise in natural mortality"),
    "catchability_creep": (0.1, "Rise in catchability each year"),
    "unreported_catch": (1.0, "Unreported catch, as a share of reported"),
    "hyperstability": (1.0, "Hyperstability of CPUE"),
}
"""Each one's worst severity, and its name in plain words. All are shares, and start from zero."""
OF_A_CHANGE = ("factor", "yearly", "strength", "start", "end", "ramp")


class Threat(NamedTuple):
    """`lacking` says why it cannot be applied, if it cannot."""

    name: str
    span: Span
    lacking: str = ""
    overridden: tuple[str, ...] = ()

    def at(self, severity: float) -> Document:
        """The changes to [future]. The indices that had `overridden` the key lose their own."""
        changes = _nested(self.name, severity)
        return merge(changes, {"indices": {index: {self.name: None} for index in self.overridden}})

    def described(self) -> dict[str, str]:
        if self.name not in STANDARD:
            return {"long_name": self.name, "units": "1"}
        units = "1" if self.name == "hyperstability" else "share"
        return {"long_name": STANDARD[self.name][1], "units": units}


def threats_of(study: StudyRecord, wanted: Threats) -> list[Threat]:
    if isinstance(wanted, str):
        wanted = [name.strip() for name in wanted.split(",")]
    if not isinstance(wanted, Mapping):
        wanted = dict.fromkeys(STANDARD if wanted is None else wanted)
    if not wanted:
        raise InputError("Name at least one threat.")
    return [_threat(study, name, severities) for name, severities in wanted.items()]


def _threat(study: StudyRecord, name: str, severities: tuple[float, float] | None) -> Threat:
    keys = {om.family.name: om.model.future_type.model_fields for om in study.models}
    known = list(dict.fromkeys([*STANDARD, *(key for own in keys.values() for key in own)]))
    within = list(dict.fromkeys(key for om in study.models for key in _keys_within(om)))
    name = _in_full(study, name) if name not in known else name
    if name not in (*known, *within):
        raise InputError(f"There is no threat '{name}'. {suggestion(name, [*known, *within])}")
    if severities is None and name not in STANDARD:
        raise InputError(f"Threat '{name}' needs its mildest and worst values: {name}=FROM:TO.")
    ends = (0.0, STANDARD[name][0]) if severities is None else two_numbers(severities, name)
    if lacking := [family for family, own in keys.items() if name not in (*own, *within)]:
        return Threat(name, Span(*ends), f"the {lacking[0]} family has no future.{name}")
    if name.startswith("changes.") and (
        no := [m for m in study.models if name not in _keys_within(m)]
    ):
        return Threat(name, Span(*ends), f"operating model '{no[0].name}' has no such change")
    for end in ends:
        _problems(study, name, end).raise_any()
    if fixed := [p.name for p in study.procedures if name in p.measures]:
        raise InputError(f"Threat '{name}' is a measure that procedure '{fixed[0]}' sets itself.")
    own = {om.name: om.future().indices for om in study.models}
    overriding = {
        om: [i for i, keys in of.items() if getattr(keys, name, None) is not None]
        for om, of in own.items()
    }
    if set_in := [
        om.name for om in study.models if om.future_settings.get(name) or overriding[om.name]
    ]:
        message = f"Each severity of {name} takes the place of its value in: {', '.join(set_in)}."
        warnings.warn(message, StudyWarning, stacklevel=4)
    overridden = tuple(dict.fromkeys(index for each in overriding.values() for index in each))
    is_whole = bool(
        _problems(study, name, min(ends) + 1e-3 * min(abs(ends[1] - ends[0]), 1)).messages
    )
    return Threat(name, Span(*ends, digits=3, whole=is_whole), "", overridden)


def _keys_within(om: OperatingModel) -> Iterator[str]:
    """Those of one index, fleet or change."""
    fleets = om.model.fleets() if len(om.model.fleets()) > 1 else ()
    yield from (f"indices.{name}.{key}" for name in om.data.indices for key in OF_AN_INDEX)
    yield from (
        f"fleets.{name}.{key}" for name in fleets for key in (*IMPLEMENTATION, "catch", "f")
    )
    yield from (f"changes.{name}.{key}" for name in om.future().changes for key in OF_A_CHANGE)


def _in_full(study: StudyRecord, name: str) -> str:
    """A change's own name stands for its factor or, if it has none, its strength."""
    for om in study.models:
        if change := om.future().changes.get(label := name.removeprefix("changes.")):
            return f"changes.{label}.{'strength' if change.factor is None else 'factor'}"
    return name


def _problems(study: StudyRecord, name: str, severity: float) -> Problems:
    problems = Problems(f"Threat '{name}'")
    for om in study.models:
        table = merge(om.future_settings, _nested(name, severity))
        if future := problems.validate(om.model.future_type, table, ("future",)):
            with problems.at():
                check_future(om.model, future, study.years)
    return problems


def _nested(name: str, severity: float) -> Document:
    """A key of one index, fleet or change is named as in indices.survey.index_noise."""
    table, _, rest = name.partition(".")
    member, _, key = rest.rpartition(".")
    return {table: {member: {key: severity}}} if member else {name: severity}
