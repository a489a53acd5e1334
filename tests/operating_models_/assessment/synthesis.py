"""Small Stock Synthesis reports of random structures, from a plain simulation.

The simulation shares no code with the population. It keeps Stock Synthesis's own order of events:
spawn, settle, die, age, change sex, move.
"""

import itertools

import numpy as np
from scipy.optimize import minimize_scalar

import mse

R0, STEEPNESS, AGES = 1000.0, 0.5, 5
YEARS, FORECAST = range(2001, 2013), range(2013, 2016)


class Simulated:
    """Numbers are (area, morph, age). A morph is a sex of a growth pattern, with its settlement."""

    def __init__(self, seed, **fixed):
        random = np.random.default_rng(seed)
        drawn = dict(
            zip(
                ("seasons", "areas", "patterns", "sexes"),
                random.integers(1, [4, 3, 3, 3]),
                strict=True,
            )
        )
        self.__dict__ |= (
            drawn
            | {
                "fleets": random.integers(1, 4),
                "bycatch": False,
                "changes_sex": False,
                "length": 1.0,
            }
            | fixed
        )
        self.names = fixed.get("names", [f"gear_{fleet}" for fleet in range(self.fleets)])
        self.durations = self.length * random.dirichlet(np.full(self.seasons, 8))
        self.morphs = list(itertools.product(range(self.sexes), range(self.patterns)))
        self.pattern = np.array([pattern for _, pattern in self.morphs])
        self.spawning = random.integers(self.seasons)
        self.lag = int(self.spawning > 0 and random.random() < 0.5)
        seasons = (0, self.spawning) if self.lag else (self.spawning, self.seasons)
        self.settling = random.integers(*seasons, self.patterns)[self.pattern]
        self.timing = round(random.choice([0, 0.4]) * self.durations[self.spawning], 3)
        shape = len(self.morphs), AGES
        self.shares = random.dirichlet(np.full(self.areas * self.patterns, 4)).reshape(
            self.areas, -1
        )
        self.shares = self.shares[:, self.pattern] / self.sexes
        self.mortality = random.uniform(0.5, 0.8, shape) / self.length
        self.weight = np.arange(1, AGES + 1) ** 1.5 * random.uniform(0.8, 1.2, (shape[0], 1))
        females = np.array([sex == 0 for sex, _ in self.morphs])[:, None]
        self.fecundity = self.weight * females * (np.arange(AGES) >= 2)
        self.selectivity = random.uniform(0.2, 1, (self.fleets, *shape)) * (np.arange(AGES) > 0)
        self.area = np.arange(self.fleets) % self.areas
        self.leaving = random.uniform(0.1, 0.4, (self.seasons, self.areas, self.patterns)) * (
            self.areas > 1
        )
        self.turning = 0.2 * self.changes_sex * females * (np.arange(AGES) < AGES - 2)
        self.effort = random.uniform(
            0.05, 0.3, (len(YEARS) + len(FORECAST), self.seasons, self.fleets)
        )
        self.luck = random.lognormal(0, 0.4, len(self.effort))
        self.is_fixed = np.arange(self.fleets) == (self.fleets - 1 if self.bycatch else -1)
        self.effort[..., self.is_fixed] = 0.1
        self.per_recruit = self.steady(0 * self.effort[0])[1]["spawners"].sum()

    def year(self, numbers, effort, born, breed):
        """The next year's numbers, and this one's record."""
        seen = {"numbers": [], "caught": [], "alive": []}
        for season, duration in enumerate(self.durations):
            numbers, fishing = numbers.copy(), effort[season, :, None, None] * self.selectivity
            total = self.mortality + np.array(
                [fishing[self.area == a].sum(0) for a in range(self.areas)]
            )
            if season == self.spawning:
                seen["spawners"] = (numbers * self.fecundity * np.exp(-total * self.timing)).sum(
                    (1, 2)
                )
                seen["spawned"] = breed(seen["spawners"].sum())
            for morph in np.flatnonzero(self.settling == season):
                numbers[:, morph, 0] = self.shares[:, morph] * (
                    born if self.lag else seen["spawned"]
                )
            dead = numbers * (1 - np.exp(-total * duration)) / total
            seen["numbers"].append(numbers)
            seen["caught"].append(fishing * dead[self.area])
            seen["alive"].append(numbers * np.exp(-total * duration / 2))
            numbers = numbers * np.exp(-total * duration)
            if season == self.seasons - 1:
                turned = numbers * self.turning
                numbers = numbers - turned + np.roll(turned, self.patterns, axis=1)
                numbers[..., -2] += numbers[..., -1]
                numbers = np.roll(numbers, 1, axis=-1) * (np.arange(AGES) > 0)
            moving = numbers * self.leaving[season][:, self.pattern, None]
            numbers = numbers - moving + moving[::-1]
        return numbers, seen | {"catch": (np.array(seen["caught"]) * self.weight).sum((2, 3))}

    def steady(self, effort):
        """For one recruit a year."""
        numbers = np.zeros((self.areas, len(self.morphs), AGES))
        for _ in range(40):
            numbers, seen = self.year(numbers, effort, 1.0, lambda _: 1.0)
        return numbers, seen

    def curve(self, spawners):
        x = spawners / (R0 * self.per_recruit)
        return R0 * 4 * STEEPNESS * x / (1 - STEEPNESS + (5 * STEEPNESS - 1) * x)

    def equilibrium(self, scale):
        seen = self.steady(self.effort[len(YEARS) - 1] * np.where(self.is_fixed, 1, scale))[1]
        spr = seen["spawners"].sum() / self.per_recruit
        recruits = R0 * (4 * STEEPNESS * spr - 1 + STEEPNESS) / (5 * STEEPNESS - 1) / spr
        return recruits * seen["catch"][:, ~self.is_fixed].sum(), recruits * seen["spawners"].sum()

    def report(self):
        numbers, virgin = self.steady(0 * self.effort[0])
        numbers, born, self.seen = R0 * numbers, R0, {}
        for year, effort, luck in zip([*YEARS, *FORECAST], self.effort, self.luck, strict=True):
            luck = luck if year in YEARS[:-1] else 1.0
            numbers, seen = self.year(
                numbers, effort, born, lambda b, luck=luck: self.curve(b) * luck
            )
            born, self.seen[year] = seen["spawned"], seen | {"effort": effort}
        best = minimize_scalar(
            lambda x: -self.equilibrium(x)[0], bounds=(0.1, 12), options={"xatol": 0.01}
        )
        self.msy, self.b_msy = self.equilibrium(best.x)
        tables = self._tables({YEARS[0] - 2: {"numbers": R0 * np.array(virgin["numbers"])}})
        lines = ([" ".join(map(str, row)) for row in rows] for rows in tables)
        return "#V3.30.25.00\n" + "".join("\n".join(table) + "\n\n" for table in lines)

    def _tables(self, virgin):
        ages, bench = range(AGES), YEARS[0] - 3
        seasons, areas, fleets = range(self.seasons), range(self.areas), range(self.fleets)
        morphs, every = list(enumerate(self.morphs)), itertools.product
        kinds = [
            [f + 1, 1 + self.is_fixed[f], -1, self.area[f] + 1, 1, 0, 1, 0, self.names[f]]
            for f in fleets
        ]
        yield [
            ["DEFINITIONS"],
            ["Season_Durations:", *self.durations],
            ["spawntiming as frac. of year:", self.timing],
            [
                "Fleet fleet_type timing area catch_units catch_mult",
                "survey_units survey_error Name",
            ],
            *kinds,
        ]
        values = {
            "SR_LN(R0)": np.log(R0),
            "SR_BH_steep": STEEPNESS,
            "SR_sigmaR": 0.4,
            "Size_peak_Fishermen(1)": 9,
        }
        yield [["PARAMETERS"], ["Num Label Value"], *([1, *pair] for pair in values.items())]
        derived = {
            "SSB_Virgin": R0 * self.per_recruit,
            "Recr_Virgin": R0,
            "Dead_Catch_MSY": self.msy,
            "SSB_MSY": self.b_msy,
        }
        yield [["DERIVED_QUANTITIES"], ["Label Value"], *derived.items()]
        columns = [
            f"{name}:_{f + 1}" for f in fleets for name in ("sel(B)", "dead(B)", "retain(B)", "F")
        ]
        rows = [["TIME_SERIES Continuous_F"], ["Area Yr Era Seas Bio_all SpawnBio", *columns]]
        for (year, seen), s, a in every(self.seen.items(), seasons, areas):
            by_fleet = np.array([*[seen["catch"][s]] * 3, seen["effort"][s]]) * (self.area == a)
            spawners = seen["spawners"][a] if s == self.spawning else "_"
            when = year, "TIME" if year in YEARS else "FORE", s + 1
            rows.append(
                [
                    a + 1,
                    *when,
                    (seen["numbers"][s][a] * self.weight).sum(),
                    spawners,
                    *by_fleet.T.ravel(),
                ]
            )
        yield rows
        rows = [["SPAWN_RECRUIT Function: 3"], ["Yr SpawnBio exp_recr pred_recr"]]
        yield rows + [
            [y, b := s["spawners"].sum(), self.curve(b), s["spawned"]] for y, s in self.seen.items()
        ]
        rows = [["INDEX_2"], ["Fleet Fleet_name Area Yr Seas Time Vuln_bio Obs Exp"]]
        for year in YEARS:
            seen = (self.seen[year]["alive"][-1][0] * self.selectivity[0] * self.weight).sum()
            time = year + self.durations.sum() - self.durations[-1] / 2
            rows.append([1, self.names[0], 1, year, self.seasons, time, seen, 2 * seen, 2 * seen])
        yield rows
        rows = [["NUMBERS_AT_AGE"], ["Area Bio_Pattern Sex BirthSeas Morph Yr Seas Beg/Mid", *ages]]
        for (year, seen), s, a, (m, (sex, p)) in every(
            (virgin | self.seen).items(), seasons, areas, morphs
        ):
            rows.append(
                [
                    a + 1,
                    p + 1,
                    sex + 1,
                    self.settling[m] + 1,
                    m + 1,
                    year,
                    s + 1,
                    "B",
                    *seen["numbers"][s][a, m],
                ]
            )
        yield rows
        rows = [["CATCH_AT_AGE"], ["Area Fleet Morph Yr Seas", *ages]]
        for (year, seen), s, f, (m, _) in every(self.seen.items(), seasons, fleets, morphs):
            rows.append([self.area[f] + 1, f + 1, m + 1, year, s + 1, *seen["caught"][s][f, m]])
        yield rows
        rows = [["Natural_Mortality"], ["Bio_Pattern Sex Seas", *ages]]
        yield rows + [
            [p + 1, sex + 1, s + 1, *self.mortality[m]]
            for s, (m, (sex, p)) in every(seasons, morphs)
        ]
        rows = [["MOVEMENT"], ["Seas GP Source_area Dest_area", *ages]]
        moves = every(seasons, range(self.patterns), range(2 * (self.areas > 1)))
        yield rows + [
            [s + 1, p + 1, a + 1, 2 - a, *[self.leaving[s, a, p]] * AGES] for s, p, a in moves
        ]
        rows = [["Biology_at_age_in_endyr"], ["Seas Morph int_Age Herma_Trans"]]
        yield rows + [
            [self.seasons, m + 1, age, self.turning[m, age]] for (m, _), age in every(morphs, ages)
        ]
        rows = [["AGE_SELEX"], ["Factor Fleet Yr Seas Morph", *ages]]
        for year, (m, _) in every((bench, YEARS[0]), morphs):
            rows.append(["Fecund NA", year, self.spawning + 1, m + 1, *self.fecundity[m]])
            for s, f in every(seasons, fleets):
                fishing = self.selectivity[f, m] * self.effort[len(YEARS) - 1, s, f]
                found = {"Asel2": self.selectivity[f, m], "bodywt": self.weight[m], "F": fishing}
                rows += [
                    [name, f + 1, year, s + 1, m + 1, *values] for name, values in found.items()
                ]
        yield rows


def study_of(stock, folder, encoding="utf-8"):
    (folder / "Report.sso").write_text(stock.report(), encoding=encoding)
    study = mse.load_study(mse.init(folder / "study", assessment=folder / "Report.sso"))
    return study.with_changes(trials=False, procedures=False, years=3, replicates=8)
