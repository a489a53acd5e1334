"""What the fit and the posterior's sample say of themselves."""

from mse._diagnostics.checks import Check, Measure, grade
from mse._fitting.fit import Fit
from mse._fitting.stage import remarks
from mse._posterior.sample import MAX_R_HAT, MIN_ESS, Sample

FAILING_R_HAT, FAILING_ESS, FAILING_DIVERGENCES = 1.05, 100, 0.01

REMARKS = Measure(
    "convergence",
    "remarks on the fit",
    "pass with none; fail unless the gradient is zero, the Hessian is positive definite and the "
    "real catches can be taken",
)
R_HAT = Measure("posterior", "worst R-hat", f"pass below {MAX_R_HAT}; fail above {FAILING_R_HAT}")
ESS = Measure(
    "posterior", "least effective sample size", f"pass above {MIN_ESS}; fail below {FAILING_ESS}"
)
DIVERGED = Measure(
    "posterior", "share of draws that diverged", f"pass at 0; fail above {FAILING_DIVERGENCES}"
)


def judge_fit(fit: Fit) -> list[Check]:
    made = remarks(fit)
    verdict = grade(passes=not made, fails=fit.problem is not None)
    return [REMARKS.check("", len(made), verdict, " ".join(made))]


def judge_sample(sample: Sample) -> list[Check]:
    record = sample.record
    r_hat = record["posterior_r_hat"]
    size = min(record["posterior_ess_bulk"], record["posterior_ess_tail"])
    share = record["posterior_divergences"] / record["posterior_draws"]
    return [
        R_HAT.check("", r_hat, grade(passes=r_hat < MAX_R_HAT, fails=r_hat > FAILING_R_HAT)),
        ESS.check("", size, grade(passes=size > MIN_ESS, fails=size < FAILING_ESS)),
        DIVERGED.check("", share, grade(passes=share == 0, fails=share > FAILING_DIVERGENCES)),
    ]
