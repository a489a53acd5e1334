"""What a Stock Synthesis report estimates: its curve, errors, benchmarks and forecast."""

import re

import numpy as np

from mse._tables.assessments.folding import Folded
from mse._tables.assessments.record import Errors, Floats, Forecast, Labels, StatedCurve, ratio
from mse._tables.assessments.report_text import Report, number
from mse._tables.log import listed

LARGEST_GRADIENT = 0.01
"""Above this, a run is said not to have converged. The usual aim is 0.0001."""
NOT_MODELLED = {
    r"herm": "change of sex",
    r"^m2_": "predators, other than as a part of M",
    r"^sr_(?!regime|envlink|r1).*_(blk|dev|env|trend)": "changes in the stock-recruit curve",
    r"^recrdev_cycle": "the cycle in recruitment",
    r"_env_(add|mult)|^env": "future links to the environment",
    r"^q_power": "catchability that depends on abundance (see future.hyperstability)",
}
"""By the pattern of a parameter's label."""


class Estimates:
    """Parameters and derived quantities, as (value, standard error) by label in lower case."""

    def __init__(self, report: Report, stock: Folded) -> None:
        self.report, self.stock = report, stock
        self.parameters = self._labelled("PARAMETERS")
        derived = self._labelled("DERIVED_QUANTITIES")
        self.derived = {re.sub("^spb_", "ssb_", key): pair for key, pair in derived.items()}
        self.recruitment = report.table("SPAWN_RECRUIT", "spawnbio", "exp_recr", "pred_recr")

    def value(self, *labels: str) -> float:
        """The first of these derived quantities that is above zero, or NaN."""
        values = (self.derived.get(label, (0.0, 0.0))[0] for label in labels)
        return next((value for value in values if value > 0), np.nan)

    def stated(self) -> dict[str, float]:
        found = {
            "K": self.value("ssb_unfished", "ssb_virgin"),
            "msy": self.value("dead_catch_msy", "totyield_msy"),
            "b_msy": self.value("ssb_msy"),
        }
        return {name: value for name, value in found.items() if value > 0}

    def by_year(self, column: str, years: Labels) -> Floats:
        """A column of SPAWN_RECRUIT."""
        return self.recruitment.dense(self.recruitment.numbers(column), yr=years)

    def curve(self, left_out: list[str]) -> StatedCurve | None:
        """The curve of the file's benchmarks, which it rescales if biology has changed."""
        report, stock = self.report, self.stock
        code = report.find(r"^ *SPAWN_RECRUIT.*Function: *(\d+)") or report.find(
            r"^(\d+) +# *SR_Function"
        )
        own = {key: pair for key, pair in self.parameters.items() if key.startswith("sr_")}
        (slope, se), (shape, _) = [*own.values(), *[(np.nan, 0.0)] * 3][1:3]
        spawners = self.value("ssb_for_srr_bench", "ssb_unfished", "ssb_virgin")
        recruits = self.value("r0_for_srr_bench", "recr_unfished", "recr_virgin")
        if code == "8":  # Its parameter is stretched over the range that steepness may have.
            stretch = (0.2 ** (1 - shape) - 0.2) / 0.8
            slope, se = 0.2 + (slope - 0.2) * stretch, se * stretch
        elif code == "10":
            alpha, error = next((p for key, p in own.items() if "alpha" in key), (np.nan, 0.0))
            slope = 1 / (1 + 4 * recruits / spawners / np.exp(alpha))
            se = error * slope * (1 - slope)
        forms = {"2": "ricker", "3": "beverton_holt", "4": "constant", "5": "segmented"}
        forms |= {"6": "flat_topped", "7": "survival", "8": "beverton_holt", "10": "beverton_holt"}
        if code not in forms or np.isnan([slope, spawners, recruits]).any():
            left_out.append(f"stock-recruit function {code}, for which fitted curves stand in")
            return None
        lag = stock.first_age
        spawned = self.by_year("pred_recr", stock.years)[: len(stock.years) - lag]
        entering = float(np.median(ratio(stock.numbers[lag:, :, lag].sum(axis=1), spawned, 1.0)))
        sd, rho = (own.get(key, (0.0, 0.0))[0] for key in ("sr_sigmar", "sr_autocorr"))
        shape = shape if code in ("5", "7", "8") else 1.0
        return StatedCurve(
            forms[code],  # type: ignore[arg-type]
            *(spawners, recruits * entering, slope, se, shape, sd, rho, entering),
        )

    def errors(self) -> Errors | None:
        """None if the run has no Hessian."""
        years = self.stock.years
        through = np.append(years, years[-1] + 1)
        spawners = np.array([self._cv(f"ssb_{year}") for year in through])
        if not spawners[-2] > 0:
            return None
        spawners = np.interp(through, through[spawners >= 0], spawners[spawners >= 0])
        depletion = np.array([self._cv(f"bratio_{year}") for year in through])
        if "Virgin" not in (self.report.find(r"^B_ratio_denominator:(.*)") or ""):
            depletion[:] = np.nan
        spawned = years - self.stock.first_age
        recruits = np.nan_to_num([self._cv(f"recr_{year}") for year in spawned])
        estimated = [
            int(match[1])
            for key, (_, se) in self.parameters.items()
            if se > 0 and (match := re.search(r"_recrdev_(\d+)$", key))
        ]
        recruits[spawned > max(estimated, default=spawned[-1] - 1)] = np.nan
        return Errors(float(np.nan_to_num(self._cv("ssb_virgin"))), spawners, depletion, recruits)

    def forecast(self) -> Forecast | None:
        """None if the file only steps one year on, as every run does."""
        years = np.unique(self.stock.series.where("era", "FORE").numbers("yr"))
        spawners = self.by_year("spawnbio", years)
        if years.size < 2 or not (spawners > 0).all():
            return None
        off_curve = ratio(self.by_year("pred_recr", years), self.by_year("exp_recr", years), 1.0)
        return Forecast(self.stock.by_fleet("dead(b)", years).sum(axis=(1, 2)), spawners, off_curve)

    def catch_shares_at_msy(self) -> Floats | None:
        """By fleet, at the top of the file's yield curve."""
        profile = self.report.optional("SPR/YPR_Profile", "fmult")
        if profile is None or not profile.rows:
            return None
        patterns = (rf"\({f:.0f}\)(dead)?$|^catch:_{f:.0f}$" for f in self.stock.fleets)
        columns = [next(filter(re.compile(p).search, profile.header), "") for p in patterns]
        if not all(columns):
            return None
        catches = np.nan_to_num([profile.numbers(column) for column in columns])
        best = np.maximum(catches[:, catches.sum(axis=0).argmax()], 0.0)
        return best / best.sum() if best.any() else None

    def f_ages(self) -> tuple[int, int] | None:
        span = self.report.find(r"^F_\w*report_basis.*for_ages_(?:unweighted_)?(\d+_\d+)")
        first, last = map(int, span.split("_")) if span else (-1, -1)
        usable = self.stock.first_age <= first <= last < self.stock.numbers.shape[-1]
        return (first, last) if usable else None

    def left_out(self) -> list[str]:
        found = [
            what
            for pattern, what in NOT_MODELLED.items()
            if any(re.search(pattern, key) for key in self.parameters)
        ]
        last = self.stock.years[-1:]
        if "with_regime" in self.recruitment.header:
            regime = ratio(self.by_year("with_regime", last), self.by_year("exp_recr", last), 1.0)
            if abs(regime[0] - 1) > 0.02:
                found.append(
                    f"its holding of recruitment at {regime[0]:.2f} of the curve in {last[0]} "
                    "(recruitment_failure under [future] carries that on)"
                )
        if any(key.startswith("natm") and se > 0 for key, (_, se) in self.parameters.items()):
            found.append("the uncertainty in M, other than through that of the stock's size")
        if self.report.find(r"^(\d+) +2 +-?[\d.]+ +\d+ +[12] +[01] +\d+ +-?\d+ +[A-Za-z]"):
            found.append("the fixed F of bycatch fleets, which here rises and falls with the TAC")
        return found

    def warnings(self) -> list[str]:
        found = []
        stated = self.report.find(r"^Convergence_Level: *(\S+)")
        if stated and not abs(number(stated)) <= LARGEST_GRADIENT:
            found.append(
                f"The assessment has not converged: its final gradient is {number(stated):.2g}, "
                "where 0.0001 is usual. Its estimates and their errors may be wrong. Run it "
                "again to convergence."
            )
        table = self.report.table("PARAMETERS", "label", "value")
        if "status" in table.header and (bound := table.where("status", "HI", "LO")).rows:
            self.report.log.note(f"Parameters on a bound: {listed(bound.words('label'))}.")
        if self.report.find(r"^([XY]) +Dynamic_Bzero") and not self.report.has("Dynamic_Bzero"):
            found.append(
                "The report ends before its last table, Dynamic_Bzero, so it may be cut short."
            )
        return found

    def _cv(self, label: str) -> float:
        value, se = self.derived.get(label, (0.0, 0.0))
        return se / value if value > 0 else np.nan

    def _labelled(self, name: str) -> dict[str, tuple[float, float]]:
        table = self.report.table(name, "label", "value")
        errors = table.numbers("stddev") if "stddev" in table.header else np.zeros(len(table.rows))
        pairs = zip(table.numbers("value").tolist(), np.nan_to_num(errors).tolist(), strict=True)
        return dict(zip(np.char.lower(table.words("label")).tolist(), pairs, strict=True))
