"""From the tables under [procedures] to procedures."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, Field

from mse._base.errors import InputError
from mse._base.plugins import Plugin, find
from mse._base.problems import Keys, Problems
from mse._study.controls import (
    ESTIMATOR,
    OF_THE_SUM,
    OTHERS,
    QUOTAS,
    SHORTCUT,
    ProcedureKeys,
    arguments,
    check_controls,
    check_parameters,
    for_quota,
    with_values,
)
from mse._study.document import Document
from mse._study.management import ASSESSMENT, Constraints, Management, over
from mse._study.procedure import Estimator, Procedure
from mse._study.schema import StudySettings, Tuning
from mse._study.traits import traits_of
from mse.modelling import Settings
from mse.modelling._changes import Names

OF_A_QUOTA = (*Constraints.model_fields, "last_tac")


class QuotaKeys(Settings):
    model_config = ConfigDict(extra="allow")

    rule: Any
    fleets: Names = Field(min_length=1)


def by_quota(obs: Any) -> None:
    """Stands for the rule of a procedure whose quotas have the rules."""


def with_levels(procedures: Document, study_tuning: Document) -> dict[str, tuple[Document, Any]]:
    """A procedure for each of a list of targets. Each is given with the name that it came from."""
    found: dict[str, tuple[Document, Any]] = {}
    for name, table in procedures.items():
        tune = table.get("tune")
        targets = (study_tuning | tune).get("target") if isinstance(tune, dict) else None
        if not (targets and isinstance(targets, list)):
            found[name] = table, None
            continue
        for target in targets:
            if (level := f"{name}_{target}") in procedures:
                raise InputError(f"{name}: its target {target} makes '{level}', which is taken.")
            found[level] = table | {"tune": tune | {"target": target}}, name
    return found


def build_procedure(
    name: str, table: Document, study: StudySettings, folder: Path, problems: Problems
) -> Procedure | None:
    place, tuning = ("procedures", name), None
    if (keys := problems.validate(ProcedureKeys, table, place)) is None:
        return None
    if keys.tune is not None:
        declared = study.tuning.model_dump(exclude_none=True) | keys.tune
        if (tuning := problems.validate(Tuning, declared, (*place, "tune"))) is None:
            return None
    builder = _Builder(folder, problems, (*place, "tune", "parameter"))
    given = {**(keys.model_extra or {}), "measures": keys.measures}
    shared = study.management.model_dump(mode="json", exclude_unset=True)
    values = {tuning.parameter: tuning.bounds[0]} if tuning else {}
    quotas = given.get(QUOTAS)
    estimator = None if builder.is_the_rules(ESTIMATOR, keys.rule, given) else given.pop(ESTIMATOR)
    if isinstance(quotas, dict) and any(
        isinstance(q, dict) and "rule" in q for q in quotas.values()
    ):
        built = builder.in_quotas(place, keys.rule, given, shared, values)
    else:
        built = builder.one(place, keys.rule, given, shared, values)
    if built and estimator is not None and estimator is not False:
        built = builder.with_estimator(built, estimator, (*place, ESTIMATOR))
    return built and replace(built, description=keys.description, tuning=tuning)


@dataclass(frozen=True)
class _Builder:
    """Each method has what is `given`, the management that it inherits, and tuned `values`."""

    folder: Path
    problems: Problems
    tuned_at: Keys

    def one(
        self, place: Keys, rule: Any, given: Document, shared: Document, values: dict[str, float]
    ) -> Procedure | None:
        with self.problems.at(*place, "rule"):
            if rule is None:
                raise InputError("is required.")
            plugin = rule if isinstance(rule, Plugin) else find(rule, "mse.rules", self.folder)
            arguments(function := plugin.load())
            try:
                given = with_values({"measures": {}} | given, values, function)
            except InputError as error:
                self.problems.add(self.tuned_at, str(error))
                return None
            measures, traits = given.pop("measures"), traits_of(function)
            shared = over(traits.management, shared)
            if checked := check_controls(function, given, shared, place, self.problems):
                return Procedure(str(place[-1]), plugin, *checked, measures, sees=traits.sees)
        return None

    def is_the_rules(self, key: str, rule: Any, given: Document) -> bool:
        """Unless the key is given, and is no parameter of the rule's own."""
        if key in given and rule is not None:
            with suppress(InputError):
                function = find(rule, "mse.rules", self.folder).load()
                named, takes_any = arguments(function)
                return key in named or (takes_any and ASSESSMENT not in traits_of(function).sees)
        return key not in given

    def with_estimator(self, procedure: Procedure, given: Any, place: Keys) -> Procedure | None:
        """`given` is its name, or a table of its `name` and its settings."""
        table = dict(given) if isinstance(given, dict) else {"name": given}
        with self.problems.at(*place):
            if (name := table.pop("name", None)) is None:
                raise InputError('needs a name, as in { name = "catch_at_age", mortality = 0.2 }.')
            if ASSESSMENT not in procedure.sees:
                raise InputError(
                    "the rule uses no assessment. Choose hockey_stick, or put "
                    '@mse.rule(sees="assessment") above your own.'
                )
            if name == SHORTCUT:
                for key in table:
                    raise InputError(f"the shortcut has no '{key}'. Its errors are under [future].")
                return procedure
            code = find(name, "mse.estimators", self.folder)
            if ASSESSMENT in (own := traits_of(function := code.load()).sees):
                raise InputError("an estimator makes the assessment, so it cannot see one.")
            if (settings := check_parameters(function, table, place, self.problems)) is not None:
                sees = tuple(n for n in dict.fromkeys([*procedure.sees, *own]) if n != ASSESSMENT)
                return replace(procedure, estimator=Estimator(code, settings), sees=sees)
        return None

    def in_quotas(
        self, place: Keys, rule: Any, given: Document, shared: Document, values: dict[str, float]
    ) -> Procedure | None:
        """Limits on change pass to each quota. The calendar and the bounds are those of the sum."""
        tables = dict(given.pop(QUOTAS))
        common = {k: given.pop(k) for k in [*given] if k in (*Management.model_fields, "measures")}
        inherited = over(shared, {k: v for k, v in common.items() if k != "measures"})
        inherited = {k: v for k, v in inherited.items() if v is not False}
        passed = {k: v for k, v in inherited.items() if k not in (*OF_THE_SUM, "last_tac")}
        quotas = [self._quota((*place, QUOTAS, n), t, passed, values) for n, t in tables.items()]
        if rule is not None:
            own = for_quota(OTHERS, values)
            others = self.one(place, rule, given, passed, own)
            quotas.append(others and replace(others, name=OTHERS))
            given = {}
        if not all(quotas):
            return None
        found = tuple(filter(None, quotas))
        calendars = {_calendar(quota.management) for quota in found}
        if len(calendars) > 1 or len({quota.name for quota in found}) < len(found):
            cause = (
                f"each needs a name other than '{OTHERS}', and all need one interval and data_lag."
            )
            self.problems.add((*place, QUOTAS), f"{cause} Set those for the procedure.")
            return None
        whole = found[0].management.model_dump(mode="json", exclude=set(OF_A_QUOTA))
        whole |= {key: inherited.get(key) for key in (*OF_THE_SUM, "last_tac")}
        stub = Plugin(QUOTAS, f"{__name__}:{by_quota.__name__}")
        built = self.one(place, stub, given | {"measures": common["measures"]}, whole, values)
        sees = tuple(dict.fromkeys(name for quota in found for name in quota.sees))
        return built and replace(built, quotas=found, sees=sees)

    def _quota(
        self, place: Keys, table: Any, passed: Document, values: dict[str, float]
    ) -> Procedure | None:
        if (keys := self.problems.validate(QuotaKeys, table, place)) is None:
            return None
        given = keys.model_extra or {}
        for key in given:
            if (
                key in (*Management.model_fields, *ProcedureKeys.model_fields)
                and key not in OF_A_QUOTA
            ) or (key == ESTIMATOR and not self.is_the_rules(key, keys.rule, given)):
                self.problems.add((*place, key), "is for the whole procedure, so set it there.")
                return None
        built = self.one(place, keys.rule, given, passed, for_quota(str(place[-1]), values))
        return built and replace(built, fleets=tuple(keys.fleets))


def _calendar(management: Management) -> str:
    return management.model_dump_json(include={"interval", "data_lag"})
