"""The public names are a promise: none may go, and a new one is added on purpose."""

from importlib import import_module

import pytest

PROMISED = {
    "mse": """
        Effort Estimate InputError Observations Outcome Study StudyWarning advise check compare
        diagnose fit init load_study open_results per_replicate performance report rule run score
        search statistic stress tune yardstick
    """,
    "mse.figures": """
        areas assessments breaking_points distributions fits fleets hindcasts kobe kobe_over_time
        pareto_front priors profiles residuals restarts retrospective robustness rule_shapes
        self_test threat_map trade_offs trajectories tuning
    """,
    "mse.modelling": """
        AcceptedAssessment Advance Ages Array Biology ByFleet CATCH_AT_AGE Change Counted
        Dynamics Future History Index InputError
        Lognormal MAX_AGE MajorRemark MinorRemark Model ModelSettings Noise Normal Parameter
        ReferencePoints Settings Source StockData TINY Table TableKind Values Year at_year
        best_log_q best_variance bisect index_loss leaves map_tree maximise namespace ratio
        require_projected scan silence suggestion take_catch total weighted_sum
    """,
    "mse.testing": """
        Case LAWS cases check_family
    """,
}


@pytest.mark.parametrize("name", PROMISED)
def test_the_public_names(name):
    module = import_module(name)
    assert sorted(module.__all__) == PROMISED[name].split()
    assert all(getattr(module, public) is not None for public in module.__all__)
