"""What a Stock Synthesis report estimates: its curve, errors, benchmarks and forecast."""

import re

import numpy as np

from mse._tables.assessments.record import Floats, FUnits, Labels, LogErrors, StatedCurve, ratio
from mse._tables.assessments.report_text import number
from mse._tables.assessments.structure import ReportedStock
from mse._tables.log import listed

LARGEST_GRADIENT = 0.01
"""Above this, a run is said not to have converged. The usual aim is 0.0001."""
NOT_MODELLED = {
    r"^moveparm.*_(blk|dev|env|trend)": "changes in movement, which is as in the last year",
    r"^sr_(?!regime|envlink|r1).*_(blk|dev|env|trend)": "changes in the stock-recruit curve",
    r"^recrdev_cycle": "the cycle in recruitment",
    r"_env_(add|mult)|^env": "future links to the environment",
    r"^q_power": "catchability that depends on abundance (see future.hyperstability)",
}
"""By the pattern of a parameter's label."""
FORMS = {
    "2": "ricker",
    "3": "beverton_holt",
    "4": "constant",
    "5": "segmented",
    "6": "flat_topped",
    "7": "survival",
    "8": "beverton_holt",
    "9": "ricker_power",
    "10": "beverton_holt",
}
F_UNITS: dict[str, FUnits] = {
    "Exploit(bio)": "biomass",
    "Exploit(num)": "numbers",
    "sum(full_Fs)": "apical",
    "Z-M;_for_ages_unweighted": "z_less_m_by_age",
    "Z-M": "z_less_m",
}


class Estimates:
    """Parameters and derived quantities, as (value, standard error) by label in lower case."""

    def __init__(self, stock: ReportedStock) -> None:
        self.report, self.stock = stock.report, stock
        self.parameters = self._labelled("PARAMETERS")
        derived = self._labelled("DERIVED_QUANTITIES")
        self.derived = {re.sub("^spb_", "ssb_", key): pair for key, pair in derived.items()}
        self.recruitment = self.report.table("SPAWN_RECRUIT", "spawnbio", "exp_recr", "pred_recr")

    def value(self, *labels: str) -> float:
        """The first of these derived quantities that is above zero, or NaN."""
        values = (self.derived.get(label, (0.0, 0.0))[0] for label in labels)
        return next((value for value in values if value > 0), np.nan)

    def stated(self) -> dict[str, float]:
        found = {
            "K": self.value("ssb_unfished", "ssb_virgin"),
            "msy": self.value("dead_catch_msy", "totyield_msy"),
            "b_msy": self.value("ssb_msy"),
            "f_msy": self.value("annf_msy", "fstd_msy"),
        }
        return {name: value for name, value in found.items() if value > 0}

    def by_year(self, column: str, years: Labels) -> Floats:
        """A column of SPAWN_RECRUIT."""
        return self.recruitment.dense(self.recruitment.numbers(column), yr=years)

    def lag(self, spawning_season: int) -> int:
        """Years from spawning to settling: those by which the settlers best follow the spawned."""
        stock, spawned = self.stock, self.by_year("pred_recr", self.stock.years)
        settlers = stock.numbers[stock.past][:, stock.settles].sum(axis=1)
        least = max(stock.first_age, int(stock.settles[:spawning_season].any()))

        def mismatch(lag: int) -> float:
            shares = ratio(settlers[lag:], spawned[: spawned.size - lag], 1.0)
            return round(float(shares.std() / shares.mean()), 3) if shares.size > 1 else np.inf

        return min((least, least + 1), key=mismatch)

    def curve(self, virgin_settlers: float, left_out: list[str]) -> StatedCurve | None:
        """The curve of the file's benchmarks, which it rescales if biology has changed."""
        report = self.report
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
        if code not in FORMS or np.isnan([slope, spawners, recruits]).any():
            left_out.append(f"stock-recruit function {code}, for which fitted curves stand in")
            return None
        entering = virgin_settlers / self.value("recr_virgin", "recr_unfished")
        sd, rho = (own.get(key, (0.0, 0.0))[0] for key in ("sr_sigmar", "sr_autocorr"))
        shape = shape if code in ("5", "7", "8", "9") else 1.0
        point, rho = (spawners, recruits * entering), rho or self._autocorrelation()
        return StatedCurve(FORMS[code], *point, slope, se, shape, sd, rho, entering)

    def _autocorrelation(self) -> float:
        """Of the main deviations, if it is 0.3 or more. Few runs estimate SR_autocorr."""
        rows = self.recruitment.where("era", "Main") if "era" in self.recruitment.header else None
        deviations = rows.numbers("dev") if rows else np.zeros(0)
        if deviations.size < 10 or not deviations.std() > 0:
            return 0.0
        deviations -= deviations.mean()
        rho = round(float(deviations[1:] @ deviations[:-1] / (deviations @ deviations)), 2)
        if rho < 0.3:
            return 0.0
        self.report.log.note(
            f"SR_autocorr is zero, but the recruitment deviations have an autocorrelation of "
            f"{rho}, which the future keeps. To change it, set future.recruitment_autocorrelation."
        )
        return rho

    def errors(self, lag: int) -> LogErrors | None:
        """None if the run has no Hessian. A standard error over its estimate is that of the log."""
        years = self.stock.years
        through = np.append(years, years[-1] + 1)
        spawners = np.array([self._cv(f"ssb_{year}") for year in through])
        if not spawners[-2] > 0:
            return None
        spawners = np.interp(through, through[spawners >= 0], spawners[spawners >= 0])
        depletion = np.array([self._cv(f"bratio_{year}") for year in through])
        if "Virgin" not in (self.report.find(r"^B_ratio_denominator:(.*)") or ""):
            depletion[:] = np.nan
        spawned = years - lag
        recruits = np.nan_to_num([self._cv(f"recr_{year}") for year in spawned])
        estimated = [
            int(match[1])
            for key, (_, se) in self.parameters.items()
            if se > 0 and (match := re.search(r"_recrdev_(\d+)$", key))
        ]
        recruits[spawned > max(estimated, default=spawned[-1] - 1)] = np.nan
        return LogErrors(
            float(np.nan_to_num(self._cv("ssb_virgin"))), spawners, depletion, recruits
        )

    def off_curve(self, years: Labels) -> float:
        """The recruits over the curve's, in the year where they are farthest from it."""
        shares = ratio(self.by_year("pred_recr", years), self.by_year("exp_recr", years), 1.0)
        return float(max(shares, key=lambda share: abs(share - 1), default=1.0))

    def is_proxy(self) -> bool:
        """Whether the file took a target for its MSY, and did not look for the top."""
        return self.value("ssb_msy") in (
            self.value("ssb_spr", "ssb_sprtgt"),
            self.value("ssb_btgt"),
        )

    def catch_shares(self) -> tuple[Floats, float] | None:
        """By fleet, and the spawning biomass, at a lightly fished point of the file's yield curve.

        Near its top, very different splits of F can give the same shares.
        """
        profile = self.report.optional("SPR/YPR_Profile", "fmult", "ssb")
        if profile is None or not profile.rows:
            return None
        patterns = (rf"\({f:.0f}\)(dead)?$|^catch:_{f:.0f}$" for f in self.stock.fleets)
        columns = [next(filter(re.compile(p).search, profile.header), "") for p in patterns]
        if not all(columns):
            return None
        catches = np.nan_to_num([profile.numbers(column) for column in columns])
        biomass = np.nan_to_num(profile.numbers("ssb"))
        row = np.abs(biomass - 0.7 * biomass.max()).argmin()
        catch = np.maximum(catches[:, row], 0.0)
        return (catch / catch.sum(), float(biomass[row])) if catch.any() else None

    def f_ages(self) -> tuple[int, int] | None:
        span = self.report.find(r"^F_\w*report_basis.*for_ages_(?:unweighted_)?(\d+_\d+)")
        first, last = map(int, span.split("_")) if span else (-1, -1)
        return (
            (first, last) if self.stock.first_age <= first <= last <= self.stock.ages[-1] else None
        )

    def f_units(self) -> FUnits:
        """With one kind of animal and no seasons, Z less M at each age is simply F."""
        basis = self.report.find(r"^F_\w*report_basis.*_with_F=(.*)") or ""
        units = [units for key, units in F_UNITS.items() if basis.startswith(key)] or ["mean"]
        is_simple = self.stock.settles[..., 0].size == 1 and not self.stock.pope
        return "mean" if units[0] == "z_less_m_by_age" and is_simple else units[0]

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
        return found

    def warnings(self) -> list[str]:
        found = []
        if abs((length := self.stock.durations.sum()) - 1) > 0.01:
            found.append(
                f"Each of its 'years' lasts {length:.3g} of a year, as when seasons stand for "
                "years. The study's years, ages, lags, TACs and MSY are all in those steps."
            )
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
