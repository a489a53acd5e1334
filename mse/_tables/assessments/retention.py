"""What a Stock Synthesis report says of lengths: their spread at age, and what each fleet keeps."""

from dataclasses import dataclass

import numpy as np

from mse._tables.assessments.record import FleetLengths, Floats, Labels, ratio
from mse._tables.assessments.report_text import ReportTable, number
from mse._tables.assessments.structure import ReportedStock, carried


@dataclass(frozen=True, eq=False)
class Retention:
    """`key` is (season, morph, age, length), in mid-season of the last year, with the tails in the
    end classes. `mass` is (morph, length)."""

    stock: ReportedStock
    table: ReportTable
    edges: Floats
    key: Floats
    mass: Floats

    @classmethod
    def of(cls, stock: ReportedStock) -> "Retention | None":
        from scipy.special import ndtr

        table = stock.report.optional("LEN_SELEX", "factor", "label")
        masses = stock.report.optional("BIOLOGY", "bin", "wt_f")
        mean, sd = stock.biology("len_mid"), stock.biology("sd_mid")
        if not (table and table.rows and masses and masses.rows) or mean is None or sd is None:
            return None
        middles = np.array([number(n) for n in table.header[table.header.index("label") + 1 :]])
        bins = np.arange(1, middles.size + 1)
        lows = masses.dense(
            masses.numbers("len_lo" if "len_lo" in masses.header else "low"), bin=bins
        )
        edges = np.append(lows, 2 * middles[-1] - lows[-1])
        open_ended = np.concatenate([[-np.inf], lows[1:], [np.inf]])
        key = np.diff(ndtr((open_ended - mean[..., None]) / np.maximum(sd[..., None], 1e-9)))
        mass = []
        for pattern, sex in zip(*map(stock.of_morphs, ("bio_pattern", "sex")), strict=True):
            rows = masses.where("gp", f"{pattern:.0f}") if "gp" in masses.header else masses
            mass.append(rows.dense(rows.numbers("wt_f" if sex == 1 else "wt_m"), bin=bins))
        found = cls(stock, table, edges, key, np.array(mass))
        return found if np.isfinite(found.mass).all() and np.isfinite(edges).all() else None

    def at_length(self, factor: str, fleets: Floats) -> Floats:
        """Rows of LEN_SELEX: (year, fleet, morph, length). A year with none takes the last."""
        stock, rows = self.stock, self.table.where("factor", factor)
        sexes, of_sex = np.unique(stock.of_morphs("sex"), return_inverse=True)
        values = rows.from_place(rows.header.index("label") + 1)
        return carried(rows.dense(values, yr=stock.dated, fleet=fleets, sex=sexes))[:, :, of_sex]

    def in_last_year(self) -> FleetLengths | None:
        stock = self.stock
        hauled, kept, dead = (
            self.at_length(name, stock.fleets)[stock.past][-1] for name in ("Lsel", "Keep", "Dead")
        )
        if not np.isfinite(hauled).all():
            return None
        kept, dead = (np.where(np.isnan(each), hauled, each) for each in (kept, dead))
        put_back = (hauled - kept).sum(axis=(1, 2))
        put_back *= put_back > 1e-4 * hauled.sum(axis=(1, 2))
        dying = ratio((dead - kept).sum(axis=(1, 2)), put_back, np.nan).clip(0, 1)
        key = self.key[:, :, stock.first_age :]
        return FleetLengths(self.edges, key, self.mass, kept, dead, dying)

    def at_age(self, places: Labels) -> tuple[Floats, Floats, Floats]:
        """For the fleets at those places, by (year, season, fleet, morph, age): the share that dies
        of what is hauled, and the dead and landed weight for each death, over a hauled animal's."""
        fleets = self.stock.fleets[places]
        hauled, dead, kept = (self.at_length(name, fleets) for name in ("Lsel", "Dead", "Keep"))

        def mean(by_length: Floats) -> Floats:
            return np.einsum("smal,yfml->ysfma", self.key, by_length, optimize=True)

        usual = ratio(mean(hauled * self.mass), mean(hauled))
        weights = (ratio(mean(each * self.mass), mean(dead) * usual, 1.0) for each in (dead, kept))
        return ratio(mean(dead), mean(hauled), 1.0), *weights  # type: ignore[return-value]
