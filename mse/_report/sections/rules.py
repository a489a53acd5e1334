"""What each procedure is, and its shape."""

import json
from typing import Any

from mse._report.stored import Stored
from mse.figures._rules import AXES, rules_chart

LIMITS = {
    "max_increase": "rises at most {:.4g}%",
    "max_decrease": "falls at most {:.4g}%",
    "min_change": "no change under {:.4g}%",
    "min_tac": "at least {:,g} {units}",
    "max_tac": "at most {:,g} {units}",
    "reopening_tac": "reopens at no more than {:,g} {units}",
    "banking": "up to {:.4g}% may be carried to the next year",
    "relax_below": "deeper cuts below an index of {:g}",
}
SHARES = ("max_increase", "max_decrease", "min_change", "banking")


def content(stored: Stored) -> dict[str, Any]:
    run = stored.run
    assert run is not None
    defaults = json.loads(run.attributes.get("defaults", "{}"))
    described = {
        name: procedure
        | {
            "values": _values(procedure["parameters"] | procedure["measures"]),
            "defaults": _values(defaults.get(name, {})),
            "assessed": _values(procedure.get("estimator", {})).removeprefix("name"),
            "limits": _limits(procedure["management"], stored.study["units"]),
            "agreed": _listed(procedure["management"].get("agreed_tacs", {})),
            "calendar": _calendar(procedure["management"]),
            "parts": [
                _quota(n, q, stored.study["units"]) for n, q in procedure.get("quotas", {}).items()
            ],
            "lag": _listed(procedure["management"]["data_lag"]),
        }
        for name, procedure in stored.study["resolved"]["procedures"].items()
    }
    return {"described": described, "charts": [rules_chart(run, run.procedures, d) for d in AXES]}


def _calendar(management: dict[str, Any]) -> str:
    years = management.get("decision_years")
    return f"in {', '.join(map(str, years))}" if years else str(management["interval"])


def _quota(name: str, quota: dict[str, Any], units: str) -> str:
    parts = (
        quota["rule"],
        _values(quota["parameters"]),
        _limits(quota["management"] | {"banking": None}, units),
    )
    return f"{name} ({', '.join(quota['fleets'])}): {'; '.join(filter(None, parts))}"


def _values(table: dict[str, Any]) -> str:
    texts = {
        key: f"{value:.6g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
        for key, value in table.items()
    }
    return ", ".join(f"{key}\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{t}" for key, t in texts.items())


def _listed(value: Any) -> str:
    if not isinstance(value, dict):
        return str(value)
    return ", ".join(f"{key}: {each:,.10g}" for key, each in value.items())


def _limits(management: dict[str, Any], units: str) -> str:
    return "; ".join(
        phrase.format(value * (100 if key in SHARES else 1), units=units)
        for key, phrase in LIMITS.items()
        if (value := management.get(key)) is not None
    )
