"""The table [statistics]: what the scores are measured against, and over which years."""

from typing import Annotated, Any, Self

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


class StatisticsSettings(Settings):
    limit: Annotated[
        Annotated[float, Field(gt=0, lt=1), Tag("share")] | Annotated[BiomassLimit, Tag("table")],
        Discriminator(lambda given: "table" if isinstance(given, dict | Settings) else "share"),
    ] = Field(0.2, description="what risk is measured against; a number is a share of K")
    f_limit: HarvestLimit | None = Field(None, description="adds the statistic overfishing")
    dynamic: bool = Field(False, description="store and score dynamic depletion")
    short_term: int = Field(5, ge=1, description="years")
    periods: dict[str, Period] = Field({}, description="first and last years, by name")
    extra: list[Any] = Field([], description='your own statistics, as "file.py:name"')

    @field_validator("limit", mode="before")
    @classmethod
    def _a_number_is_a_share(cls, limit: Any) -> Any:
        if isinstance(limit, int | float) and limit >= 1:
            raise ValueError(f"a number is a share of K. For a biomass: {{ biomass = {limit} }}")
        return limit

    @property
    def is_dynamic(self) -> bool:
        return self.dynamic or bool(self.biomass_limit.dynamic_K)

    @property
    def biomass_limit(self) -> BiomassLimit:
        return self.limit if isinstance(self.limit, BiomassLimit) else BiomassLimit(K=self.limit)


NEVER_BY_PERIOD = ("mean_catch_short_term",)


def by_period(names: list[str], periods: dict[str, Period]) -> dict[str, tuple[str, Period]]:
    """The statistics that periods add, each with the one that it comes from and its years."""
    return {
        f"{name}_{label}": (name, (first, last))
        for label, (first, last) in periods.items()
        for name in names
        if name not in NEVER_BY_PERIOD and f"{name}_{label}" not in names
    }
