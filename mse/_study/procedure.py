"""One management procedure of a study: a rule, its control values and its constraints."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from mse._base.code import digest_of
from mse._base.plugins import Plugin
from mse._base.problems import Problems
from mse._study.controls import OF_THE_SUM, check_controls, for_quota, with_values
from mse._study.document import Document
from mse._study.management import ASSESSMENT, Constraints, Management
from mse._study.schema import Tuning


class Estimator(NamedTuple):
    """What makes a procedure's assessments from its data, and the keywords that it is given."""

    code: Plugin
    settings: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Procedure:
    """`parameters` go to the rule. `measures`, such as a size limit, go to the operating model.

    One that has a `tuning` is not yet fit to use: that control value only stands at its lower
    bound, so that the rest can be checked. Tuning gives it its real value.
    `sees` names what its rules ask for besides catches and indices. With an `estimator`, what that
    asks for stands in place of the shortcut's assessment.

    One with `quotas` has no rule of its own. Each quota is a procedure for some `fleets`, which
    starts from its `share` of the last TAC. One tuned to several targets is a `level_of` that name.
    """

    name: str
    rule: Plugin
    parameters: dict[str, Any]
    management: Management
    measures: Document = field(default_factory=dict)
    description: str = ""
    tuning: Tuning | None = None
    sees: tuple[str, ...] = ()
    quotas: tuple["Procedure", ...] = ()
    fleets: tuple[str, ...] = ()
    share: float = 1.0
    level_of: str | None = None
    estimator: Estimator | None = None

    @property
    def deciders(self) -> tuple["Procedure", ...]:
        """Those that have a rule."""
        return self.quotas or (self,)

    @property
    def code(self) -> list[tuple[Plugin, dict[str, Any]]]:
        """Its rules and any estimator, each with its keywords."""
        rules = [(each.rule, each.parameters) for each in self.deciders]
        return [*rules, self.estimator] if self.estimator else rules

    @property
    def is_assessed(self) -> bool:
        return bool(self.estimator) or ASSESSMENT in self.sees

    def identity(self) -> str:
        own = [plugin.identity(values) for plugin, values in self.code]
        return own[0] if len(set(own)) == 1 else digest_of(own)

    def in_full(self) -> Document:
        quotas = {q.name: {"fleets": q.fleets, **q.in_full()} for q in self.quotas}
        own = self.estimator
        return {
            "rule": self.rule.name,
            "description": self.description,
            "parameters": self.parameters,
            "management": self.management.model_dump(),
            "measures": self.measures,
            **({"quotas": quotas} if quotas else {}),
            **({"estimator": {"name": own.code.name, **own.settings}} if own else {}),
        }

    def with_values(self, values: Mapping[str, float], problems: Problems) -> "Procedure | None":
        """With other control values: the rule's, management's, a measure's or a quota's."""
        quotas, values = [], dict(values)
        of_each = set(Constraints.model_fields) - set(OF_THE_SUM) if self.quotas else ()
        limits = {key: values.pop(key) for key in [*values] if key in of_each}
        for quota in self.quotas:
            own = limits | for_quota(quota.name, values)
            if (changed := quota.with_values(own, problems) if own else quota) is None:
                return None
            quotas.append(changed)
        rule, place = self.rule.load(), ("procedures", self.name)
        table = with_values({**self.parameters, "measures": self.measures}, values, rule)
        measures = table.pop("measures")
        checked = check_controls(
            rule, table, self.management.model_dump(mode="json"), place, problems
        )
        if checked is None:
            return None
        controls = dict(zip(("parameters", "management"), checked, strict=True))
        return replace(self, **controls, measures=measures, tuning=None, quotas=tuple(quotas))  # type: ignore[arg-type]
