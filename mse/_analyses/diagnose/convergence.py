"""Is the fit sound, and can its parameter draws be trusted?"""

import numpy as np
from scipy.stats import chi2

from mse._analyses.diagnose.checks import Check, Measure, grade
from mse._conditioning.draws import Hessian
from mse._conditioning.fitting.fit import Fit
from mse._conditioning.fitting.objective import loss_or_infinity
from mse._conditioning.fitting.remarks import remarks
from mse._conditioning.posterior.agreement import MAX_R_HAT, MIN_ESS
from mse._conditioning.posterior.sample import MANY_DIVERGED, Sample
from mse.modelling import Noise
from mse.modelling._built import BuiltModel

USUAL_MISFIT, FAILING_MISFIT, TRIAL_DRAWS = 2, 5, 400
FAILING_R_HAT, FAILING_ESS, FAILING_DIVERGENCES = 1.05, 100, 0.5

REMARKS = Measure(
    "convergence",
    "remarks on the fit",
    "pass with none; fail unless the gradient is zero, the Hessian is positive definite and the "
    "real catches can be taken",
)
MISFIT = Measure(
    "draws",
    "misfit of draws from the Hessian",
    f"pass up to {USUAL_MISFIT} times that of a normal posterior; fail above {FAILING_MISFIT}",
)
R_HAT = Measure("draws", "worst R-hat", f"pass below {MAX_R_HAT}; fail above {FAILING_R_HAT}")
ESS = Measure(
    "draws", "least effective sample size", f"pass above {MIN_ESS}; fail below {FAILING_ESS}"
)
DIVERGED = Measure(
    "draws",
    "share of draws that diverged",
    f"pass up to {MANY_DIVERGED}; fail above {FAILING_DIVERGENCES}",
)


def judge_fit(built: BuiltModel, fit: Fit) -> list[Check]:
    made = remarks(fit, built)
    verdict = grade(passes=not made, fails=fit.problem is not None)
    return [REMARKS.check("", len(made), verdict, " ".join(made))]


def judge_hessian(built: BuiltModel, fit: Fit) -> list[Check]:
    """The draws' median objective above the mode's, which should be half that of chi-squared."""
    if fit.problem or not (size := np.count_nonzero(np.diag(fit.covariance))):
        return [MISFIT.untested("", "It needs a sound fit, with parameters that vary.")]
    with np.errstate(all="ignore"):
        draws = Hessian(fit).draw(built, Noise(("misfit",), 0, TRIAL_DRAWS))[0]
    excess = loss_or_infinity(built, draws) - fit.estimates["nll_total"][0]
    ratio = float(2 * np.median(excess) / chi2.median(size))
    verdict = grade(passes=ratio <= USUAL_MISFIT, fails=ratio > FAILING_MISFIT)
    note = 'They stray from the data. Remove uncertainty = "hessian", to sample the posterior.'
    return [MISFIT.check("", ratio, verdict, note * (verdict != "pass"))]


def judge_sample(sample: Sample) -> list[Check]:
    record = sample.record
    r_hat = record["posterior_r_hat"]
    size = min(record["posterior_ess_bulk"], record["posterior_ess_tail"])
    share = record["posterior_divergences"] / record["posterior_draws"]
    return [
        R_HAT.check("", r_hat, grade(passes=r_hat < MAX_R_HAT, fails=r_hat > FAILING_R_HAT)),
        ESS.check("", size, grade(passes=size > MIN_ESS, fails=size < FAILING_ESS)),
        DIVERGED.check(
            "", share, grade(passes=share <= MANY_DIVERGED, fails=share > FAILING_DIVERGENCES)
        ),
    ]
