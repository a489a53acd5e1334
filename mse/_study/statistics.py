"""The table [statistics]: what the scores are measured against, and over which years."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from mse.modelling import Settings

Period = tuple[int, int]


class BiomassLimit(Settings):
    """A spawning biomass: in its own units, or as a share of B_MSY, of K or of dynamic K."""

    biomass: float | None = Field(None, gt=0)
    b_msy: float | None = Field(None, gt=0)
    K: float | None = Field(None, gt=0, lt=1)
    dynamic_K: float | None = Field(None, gt=0, lt=1)

    @model_validator(mode="after")
    def _is_one_of_them(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError("give one of biomass, b_msy, K and dynamic_K")
        return self

    def level(self, unfished_biomass: Any, biomass_at_msy: Any) -> Any:
        """By replicate; NaN where the family lacks the reference point."""
        if self.b_msy:
            return self.b_msy * biomass_at_msy
        return self.K * unfished_biomass if self.K else self.biomass

    def text(self, units: str) -> str:
        if self.dynamic_K:
            return f"{self.dynamic_K * 100:g}% of dynamic unfished"
        if self.b_msy:
            return f"{self.b_msy * 100:g}% of B_MSY"
        return f"{self.K * 100:g}% of unfished" if self.K else f"{self.biomass:,.10g} {units}"


class HarvestLimit(Settings):
    """A harvest rate: in its own units, as a share of F_MSY, or that which leaves an SPR."""

    f: float | None = Field(None, gt=0)
    f_msy: float | None = Field(None, gt=0)
    spr: float | None = Field(None, gt=0, lt=1)

    @model_validator(mode="before")
    @classmethod
    def _is_one_of_them(cls, given: Any) -> Any:
        given = {"f": given} if isinstance(given, int | float) else given
        if isinstance(given, dict) and sum(value is not None for value in given.values()) != 1:
            raise ValueError("give one of f, f_msy and spr")
        return given

    def text(self) -> str:
        if self.spr:
            return f"F at an SPR of {self.spr * 100:g}%"
        return f"{self.f_msy * 100:g}% of F_MSY" if self.f_msy else f"{self.f:g}"


class Definition(Settings):
    """[statistics.define.NAME]. `below` and `above` turn each year into 1 or 0."""

    of: str
    years: Period | None = Field(None, description="the first and the last; default all")
    fleet: str | None = None
    area: str | None = None
    series: str | None = None
    below: float | None = None
    above: float | None = None
    each: Literal["mean", "min", "max", "last", "sum", "sd", "geometric_mean"] = "mean"
    pooled: Any = Field("mean", description="over replicates")
    label: str = ""
    description: str = ""
    better: Literal["higher", "lower"] | None = None

    @field_validator("years", mode="before")
    @classmethod
    def _one_year_is_a_span(cls, years: Any) -> Any:
        return (years, years) if isinstance(years, int) else years

    @field_validator("pooled")
    @classmethod
    def _is_a_summary(cls, pooled: Any) -> Any:
        if not is_a_summary(pooled):
            raise ValueError(f"give {SUMMARIES}")
        return pooled

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.pooled == "worst_year" and self.each != "mean":
            raise ValueError('pooled = "worst_year" looks at each year, so it takes no `each`')
        if self.below is not None and self.above is not None and self.above >= self.below:
            raise ValueError(
                "with both, it counts the years between: above must be less than below"
            )
        return self


SUMMARIES = '"mean", "median", "worst_year", or a quantile between 0 and 1, such as 0.05'


def is_a_summary(given: Any) -> bool:
    return given in ("mean", "median", "worst_year") or (isinstance(given, float) and 0 < given < 1)


class StatisticsSettings(Settings):
    limit: Annotated[
        Annotated[float, Field(gt=0, lt=1), Tag("share")] | Annotated[BiomassLimit, Tag("table")],
        Discriminator(lambda given: "table" if isinstance(given, dict | Settings) else "share"),
    ] = Field(0.2, description="what risk is measured against; a number is a share of K")
    f_limit: HarvestLimit | None = Field(None, description="adds the statistic overfishing")
    dynamic: bool = Field(False, description="store and score dynamic depletion")
    short_term: int = Field(5, ge=1, description="years")
    periods: dict[str, Period] = Field({}, description="first and last years, by name")
    define: dict[str, Definition] = {}
    extra: list[Any] = Field([], description='your own statistics, as "file.py:name"')

    @field_validator("limit", mode="before")
    @classmethod
    def _a_number_is_a_share(cls, limit: Any) -> Any:
        if isinstance(limit, int | float) and limit >= 1:
            raise ValueError(f"a number is a share of K. For a biomass: {{ biomass = {limit} }}")
        return limit

    @property
    def is_dynamic(self) -> bool:
        is_asked = any(each.of.startswith("dynamic") for each in self.define.values())
        return self.dynamic or is_asked or bool(self.biomass_limit.dynamic_K)

    @property
    def biomass_limit(self) -> BiomassLimit:
        return self.limit if isinstance(self.limit, BiomassLimit) else BiomassLimit(K=self.limit)

    def is_chance(self, name: str) -> bool:
        """Whether it is a built-in risk, or a defined share of futures or years beyond a level."""
        names = [name, *(name.removesuffix(f"_{period}") for period in self.periods)]
        if (own := next((self.define[n] for n in names if n in self.define), None)) is None:
            return name.startswith("risk_")
        has_level = own.below is not None or own.above is not None or own.of == "below_limit"
        return has_level and own.pooled in ("mean", "worst_year")

    def by_period(self, names: list[str]) -> dict[str, tuple[str, Period]]:
        """The statistics that periods add, each with the one that it comes from and its years."""
        dated = ["mean_catch_short_term", *(name for name, own in self.define.items() if own.years)]
        return {
            f"{name}_{label}": (name, (first, last))
            for label, (first, last) in self.periods.items()
            for name in names
            if name not in dated and f"{name}_{label}" not in names
        }
