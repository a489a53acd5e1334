"""Apply every law to one operating model."""

from collections.abc import Callable, Collection, Mapping
from types import MappingProxyType

import numpy as np
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis.strategies import SearchStrategy

from mse._analyses.common.study import StudyLike
from mse._base.errors import InputError, suggestion
from mse.testing import _dynamics, _gradients, _parts, _units
from mse.testing._case import Case, NotApplicable, cases

LAWS: Mapping[str, Callable[[Case], None]] = MappingProxyType(
    {
        law.__name__: law
        for law in (
            _dynamics.unfished_stock_stays_at_k,
            _dynamics.nothing_is_negative,
            _dynamics.numbers_are_conserved,
            _dynamics.catch_asked_is_taken,
            _dynamics.more_catch_leaves_no_more_biomass,
            _dynamics.steepness_is_recruitment_at_a_fifth_of_k,
            _dynamics.fishing_at_f_msy_gives_msy,
            _dynamics.catch_at_gives_the_harvest_rate,
            _dynamics.advancing_changes_no_argument,
            _dynamics.replicates_are_independent,
            _parts.parts_add_up,
            _parts.identical_parts_behave_as_the_whole,
            _parts.open_areas_behave_as_the_whole,
            _parts.an_unmixed_reserve_is_unfished,
            _parts.dynamic_depletion_is_one_with_no_fishing,
            _parts.threats_leave_the_past_alone,
            _units.units_change_no_decision,
            _gradients.numpy_and_jax_agree,
            _gradients.gradients_match_finite_differences,
        )
    }
)
"""By name. Each takes a `Case`, and raises `AssertionError` if it is broken."""


def check_family(
    study: StudyLike, om: str | None = None, *, examples: int = 10, skip: Collection[str] = ()
) -> dict[str, str]:
    """Hold the family of one operating model (by default the first) to every law not in `skip`.

    The study supplies settings and data, and is not fitted. Each of the `examples` has 16 sets of
    parameters, and they are the same on every call. Raises `AssertionError`, naming each law that
    is broken and where. Otherwise returns, by law, "passed" or why it was not applied.
    """
    skip = [skip] if isinstance(skip, str) else skip
    for name in set(skip) - set(LAWS):
        raise InputError(f"skip: there is no law '{name}'. {suggestion(name, LAWS)}")
    strategy, verdicts, broken = cases(study, om), dict.fromkeys(LAWS, "skipped"), []
    for name in (name for name in LAWS if name not in skip):
        try:
            _apply(LAWS[name], strategy, examples)
            verdicts[name] = "passed"
        except NotApplicable as reason:
            verdicts[name] = f"not applicable: {reason}"
        except AssertionError as failure:
            broken.append(f"{name}: {failure}")
    if broken:
        raise AssertionError("\n".join(broken))
    return verdicts


def _apply(law: Callable[[Case], None], strategy: SearchStrategy[Case], examples: int) -> None:
    @settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    @given(strategy)
    def holds(case: Case) -> None:
        with np.errstate(all="ignore"):
            law(case)

    holds()
